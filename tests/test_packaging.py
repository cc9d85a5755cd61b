"""pyproject.toml, environment.yml and the pins agree with each other and with the code."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from ecoepi_core.reproduce.catalogue import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
CONDA_NAMES = {"matplotlib-base": "matplotlib"}


def ranges(lines):
    return {canonicalize_name(wanted.name): wanted.specifier for wanted in map(Requirement, lines)}


def test_conda_installs_nothing_that_pip_would_replace():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *conda, pip, section = environment["dependencies"]
    assert (environment["channels"][0], pip, section["pip"]) == ("conda-forge", "pip", ["-e .[sbml,test]"])
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    wanted = ranges(PROJECT["dependencies"])
    for name, versions in ranges(conda).items():
        assert set(wanted[CONDA_NAMES.get(name, name)]) <= set(versions), name


def test_every_requirement_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all(pin.url is None and str(pin.specifier).startswith("==") for pin in pins)
    for wanted in map(Requirement, PROJECT["dependencies"] + sum(EXTRAS.values(), [])):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert wanted.name == "ecoepi" or any(version in wanted.specifier for version in versions), wanted


def test_every_import_is_a_declared_dependency():
    nodes = [node for path in (ROOT / "ecoepi_core").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    declared, providers = ranges(PROJECT["dependencies"] + EXTRAS["sbml"]), packages_distributions()
    for module in {name.partition(".")[0] for name in modules} - sys.stdlib_module_names:
        assert declared.keys() & map(canonicalize_name, providers.get(module, [module])), module
