"""A model as SBML Level 3, for COPASI, Tellurium and other simulators."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

import sympy

from ..formulas import Formulas
from ..names import spelled_out
from ..parsing import exact_number
from .contents import Contents
from .sbml import DIGITS, FUNCTION_NODES, NAMESPACE, libsbml

UNITS = "dimensionless"
_OPERATORS = {sympy.Add: libsbml.AST_PLUS, sympy.Mul: libsbml.AST_TIMES, sympy.Pow: libsbml.AST_FUNCTION_POWER}
_OPERATORS |= {getattr(sympy, name): node for name, node in FUNCTION_NODES.items()}


def write(contents: Contents, formulas: Formulas) -> str:
    """Each state is a species with a rate rule, in one compartment of size 1. With no start, each begins at 1."""
    names = (*contents["equations"], *contents["parameters"], *formulas.defined)
    # Simulators keep "time" for their clock.
    ids = {name: name for name in names if name.isascii() and name != "time"}
    taken = {"time", *ids}
    ids |= {name: _identifier(name, taken) for name in names if name not in ids}
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    sbml.setId(_identifier(contents["name"], taken))
    sbml.setName("".join(c if c.isprintable() else " " for c in contents["name"]))
    sbml.setTimeUnits(UNITS)
    habitat = sbml.createCompartment()
    habitat.setId(_identifier("habitat", taken))
    habitat.setSpatialDimensions(3)
    habitat.setSize(1)
    habitat.setUnits(UNITS)
    habitat.setConstant(True)
    for name in contents["equations"]:
        species = sbml.createSpecies()
        species.setId(ids[name])
        species.setName(name)
        species.setCompartment(habitat.getId())
        species.setInitialConcentration(contents["start"].get(name, 1.0))
        species.setSubstanceUnits(UNITS)
        species.setHasOnlySubstanceUnits(False)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        rule = sbml.createRateRule()
        rule.setVariable(ids[name])
        rule.setMath(_tree(formulas.written[name], ids))
    for name in (*contents["parameters"], *formulas.defined):
        parameter = sbml.createParameter()
        parameter.setId(ids[name])
        parameter.setName(name)
        parameter.setUnits(UNITS)
        parameter.setConstant(name not in formulas.defined)
        if name in formulas.defined:
            rule = sbml.createAssignmentRule()
            rule.setVariable(ids[name])
            rule.setMath(_tree(formulas.written[name], ids))
        else:
            parameter.setValue(float(contents["parameters"][name]))
    sbml.setAnnotation(_annotation(contents))
    return str(libsbml.writeSBMLToString(document))


def _annotation(contents: Contents) -> str:
    values = {
        name: exact_number(value, name) for name, value in {**contents["parameters"], **contents["start"]}.items()
    }
    attributes = {
        "xmlns:ecoepi": NAMESPACE,
        "infected": " ".join(contents["infected"]),
        "start": "" if contents["start"] else "none",
        "exact": " ".join(f"{name}={value}" for name, value in values.items() if not _fits(value)),
    }
    return f"<ecoepi:model {' '.join(f'{key}={quoteattr(text)}' for key, text in attributes.items() if text)}/>"


def _fits(number: sympy.Rational) -> bool:
    """Whether a number survives being written with SBML's digits."""
    return bool(sympy.Rational(f"{float(number):.{DIGITS}g}") == number)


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
        node = libsbml.ASTNode(libsbml.AST_NAME if expression.name in ids else libsbml.AST_NAME_TIME)
        node.setName(ids.get(expression.name, "time"))
        return node
    if expression in (sympy.pi, sympy.E):
        return libsbml.ASTNode(libsbml.AST_CONSTANT_PI if expression == sympy.pi else libsbml.AST_CONSTANT_E)
    if expression.is_Rational and not _fits(expression) and all(map(_fits, expression.as_numer_denom())):
        return _apply(libsbml.AST_DIVIDE, expression.as_numer_denom(), ids)
    if expression.is_Number:
        node = libsbml.ASTNode(libsbml.AST_REAL)
        node.setValue(float(expression))
        node.setUnits(UNITS)
        return node
    coefficient, rest = expression.as_coeff_Mul()
    if coefficient == -1:
        return _apply(libsbml.AST_MINUS, [rest], ids)
    if coefficient != 1:
        return _apply(libsbml.AST_TIMES, [coefficient, rest], ids)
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
