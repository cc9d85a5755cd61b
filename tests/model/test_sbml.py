import sys
from pathlib import Path

import numpy as np
import pytest

from ecoepi_core import Model, models, simulate

libsbml = pytest.importorskip("libsbml")

EXAMPLES = sorted((Path(__file__).parents[2] / "notebooks" / "examples").glob("*.toml"))
RESERVED = Model(
    {"time": "lambda - pi*time + e*exp/inf", "β": "avogadro*time - β^true*γ₁", "猎物": "habitat - 猎物*time_"},
    {"lambda": 2, "pi": 0.3, "e": "1/7", "exp": 5, "inf": 4, "avogadro": 0.5, "true": 2, "γ₁": 1}
    | {"habitat": 3, "time_": 1},
    name='1 <b> & "β"\0',
    start={"time": 1, "β": 2, "猎物": 0},
)
FUNCTIONS = Model(
    {"x": "exp(-x) + atan(1)*sin(y)^2 - sqrt(2)*x/3", "y": "tanh(x) + log(2 + cos(x)) - atan(y)/x^1.5 - y", "z": "0"},
    start={"x": 1, "y": 2, "z": 3},
)
SHIPPED = [model for model in vars(models).values() if isinstance(model, Model)]
EVERY_MODEL = pytest.mark.parametrize(
    "model", [*SHIPPED, *map(Model.from_toml, EXAMPLES), RESERVED, FUNCTIONS], ids=lambda model: ascii(model.name)
)


@EVERY_MODEL
def test_it_is_valid_level_3_with_the_models_names_and_values(model):
    document = libsbml.readSBMLFromString(model.to_sbml())
    document.checkConsistency()
    assert (document.getLevel(), document.getErrorLog().toString()) == (3, "")
    sbml = document.getModel()
    assert {s.getName(): s.getInitialConcentration() for s in sbml.getListOfSpecies()} == pytest.approx(model.start)
    constants = [parameter for parameter in sbml.getListOfParameters() if parameter.getConstant()]
    values = {parameter.getName(): parameter.getValue() for parameter in constants}
    assert values == pytest.approx(dict(model.parameters), rel=1e-14, abs=0)


@EVERY_MODEL
def test_roadrunner_gives_our_trajectory(model):
    runner = pytest.importorskip("roadrunner").RoadRunner(model.to_sbml())
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    if model.time is not None:  # its infected return from 1e-30
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-45
    ours = simulate(model, until=20, points=41)
    theirs = np.array(runner.simulate(0, 20, 41))[:, 1:].T
    np.testing.assert_allclose(theirs, [ours[name] for name in model.states], rtol=1e-6, atol=1e-10)


def test_identifiers_change_only_where_they_must():
    document = libsbml.readSBMLFromString(RESERVED.to_sbml())
    sbml = document.getModel()
    ids = {item.getName(): item.getId() for item in [*sbml.getListOfSpecies(), *sbml.getListOfParameters()]}
    changed = {name: identifier for name, identifier in ids.items() if name != identifier}
    assert changed == {"time": "time__", "β": "beta", "γ₁": "gamma1", "猎物": "__"}
    assert sbml.getName() == '1 <b> & "β" '


def test_the_text_depends_only_on_the_model():
    first, second = (Model({"x": rate}, {"a": 1, "b": 2}).to_sbml() for rate in ("a - b*x", "-x*b + a"))
    assert first == second and 'initialConcentration="1"' in first


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    for module in ("sbml", "sbml_writer"):
        monkeypatch.delitem(sys.modules, f"ecoepi_core.model.files.{module}", raising=False)
        monkeypatch.delattr(f"ecoepi_core.model.files.{module}", raising=False)
    with pytest.raises(ImportError, match="pip install python-libsbml"):
        models.sis_harvest.to_sbml()


@pytest.mark.parametrize(
    "model",
    [*SHIPPED, *map(Model.from_toml, EXAMPLES), RESERVED.with_equations(name="β"), FUNCTIONS, Model({"x": "-x/3"})],
    ids=lambda model: ascii(model.name),
)
def test_an_export_reads_back_as_the_same_model(model, tmp_path):
    (tmp_path / "model.xml").write_text(model.to_sbml(), "utf-8")
    again = Model.from_sbml(tmp_path / "model.xml")
    assert again == model and again.definitions == model.definitions


def test_a_value_that_was_edited_elsewhere_wins_over_our_annotation(tmp_path):
    text = Model({"x": "-a*x"}, {"a": "1/3"}).to_sbml()
    (tmp_path / "model.xml").write_text(text.replace("0.333333333333333", "0.5"))
    assert Model.from_sbml(tmp_path / "model.xml").parameters == {"a": 0.5}
