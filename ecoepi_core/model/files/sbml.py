"""A model as SBML Level 3, for COPASI, Tellurium and other simulators."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from ..definition import Model
from ..names import spelled_out

try:
    import libsbml
except ImportError as error:
    raise ImportError("Writing SBML needs the sbml extra. Install it with: pip install python-libsbml") from error

UNITS = "dimensionless"
_OPERATORS = {
    sympy.Add: libsbml.AST_PLUS,
    sympy.Mul: libsbml.AST_TIMES,
    sympy.Pow: libsbml.AST_FUNCTION_POWER,
    sympy.exp: libsbml.AST_FUNCTION_EXP,
    sympy.log: libsbml.AST_FUNCTION_LN,
    sympy.sin: libsbml.AST_FUNCTION_SIN,
    sympy.cos: libsbml.AST_FUNCTION_COS,
    sympy.tanh: libsbml.AST_FUNCTION_TANH,
    sympy.atan: libsbml.AST_FUNCTION_ARCTAN,
}


def write_sbml(model: Model) -> str:
    """Each state is a species with a rate rule, in one compartment of size 1. With no start, each begins at 1."""
    # Simulators keep "time" for their clock.
    ids = {name: name for name in model.symbols if name.isascii() and name != "time"}
    taken = {"time", *ids}
    ids |= {name: _identifier(name, taken) for name in model.symbols if name not in ids}
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    sbml.setId(_identifier(model.name, taken))
    sbml.setName("".join(c if c.isprintable() else " " for c in model.name))
    sbml.setTimeUnits(UNITS)
    habitat = sbml.createCompartment()
    habitat.setId(_identifier("habitat", taken))
    habitat.setSpatialDimensions(3)
    habitat.setSize(1)
    habitat.setUnits(UNITS)
    habitat.setConstant(True)
    for name, rate in model.equations.items():
        species = sbml.createSpecies()
        species.setId(ids[name])
        species.setName(name)
        species.setCompartment(habitat.getId())
        species.setInitialConcentration(model.start.get(name, 1.0))
        species.setSubstanceUnits(UNITS)
        species.setHasOnlySubstanceUnits(False)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        rule = sbml.createRateRule()
        rule.setVariable(ids[name])
        rule.setMath(_tree(rate, ids))
    for name, value in model.parameters.items():
        parameter = sbml.createParameter()
        parameter.setId(ids[name])
        parameter.setName(name)
        parameter.setValue(value)
        parameter.setUnits(UNITS)
        parameter.setConstant(True)
    return str(libsbml.writeSBMLToString(document))


def _identifier(name: str, taken: set[str]) -> str:
    """The nearest ASCII identifier that is not yet in ``taken``, to which it is added."""
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spelled_out(name)))
    identifier = re.sub(r"\W|^(?=\d|$)", "_", name, flags=re.ASCII)
    while identifier in taken:
        identifier += "_"
    taken.add(identifier)
    return identifier


def _tree(expression: sympy.Expr, ids: Mapping[str, str]) -> Any:
    """Build the MathML tree node by node: libsbml's formula parser would read pi, time or lambda as built-ins."""
    if expression.is_Symbol:
        node = libsbml.ASTNode(libsbml.AST_NAME)
        node.setName(ids[expression.name])
        return node
    if expression.is_number:
        node = libsbml.ASTNode(libsbml.AST_REAL)
        node.setValue(float(expression))
        node.setUnits(UNITS)
        return node
    if expression.is_Mul and expression.args[0] == -1:
        return _apply(libsbml.AST_MINUS, [sympy.Mul(*expression.args[1:])], ids)
    if expression.is_Mul or expression.is_Pow:
        factors = sympy.Mul.make_args(expression)
        if below := [factor for factor in factors if factor.is_Pow and factor.exp.is_negative]:
            above = sympy.Mul(*(factor for factor in factors if factor not in below))
            return _apply(libsbml.AST_DIVIDE, [above, sympy.Mul(*(factor**-1 for factor in below))], ids)
    return _apply(_OPERATORS[expression.func], expression.args, ids)


def _apply(operator: int, arguments: Iterable[sympy.Expr], ids: Mapping[str, str]) -> Any:
    node = libsbml.ASTNode(operator)
    for argument in arguments:
        node.addChild(_tree(argument, ids))
    return node
