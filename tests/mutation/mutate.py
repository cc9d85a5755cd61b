"""Show that the confirmed entries of a notebook can fail: python tests/mutation/mutate.py PAPER [ID ...]

It runs the cells before the explorer and those of the audit, and notes the calls behind each entry. It repeats each
call with one printed thing perturbed, and the check must then no longer pass. A mutant that survives, and an entry
with nothing to perturb, needs a reason in survivors/PAPER.toml. A reason that is no longer needed is an error too.
"""

import argparse
import contextlib
import fnmatch
import functools
import importlib
import io
import json
import sys
import tomllib
from pathlib import Path
from unittest import mock

import matplotlib
from IPython.core.interactiveshell import InteractiveShell
from mutants import MUTATORS, mutants

from ecoepi_core import models
from ecoepi_core.audit import Evidence, checks

HERE = Path(__file__).parent
UNPERTURBED = "nothing to perturb"
# These would take most of a mutant's time, and none of them decides whether a check passes.
SHORT_CUTS = {
    "deciding.search.shorten": lambda scope, case, wanted: case,
    "checks.logic.follows": lambda *_: False,
    "checks.logic.impossible": lambda *_: False,
    "checks.formulas.shortest": lambda first, *_: first,
    "checks.formulas._abbreviated": lambda scope, form, printed: form,
}


class Calls:
    """Which calls of checks lie behind each piece of evidence."""

    def __init__(self):
        self._behind = {}  # by id; holding the evidence keeps its id from being used again
        self._results = {}

    def behind(self, evidence):
        return self._behind.get(id(evidence), (evidence, []))[1]

    @contextlib.contextmanager
    def recording(self):
        with contextlib.ExitStack() as stack:
            for name in MUTATORS:
                stack.enter_context(mock.patch.object(checks, name, self._noting(getattr(checks, name))))
            for owner, name in ((checks, "all_of"), (Evidence, "__and__"), (Evidence, "ours"), (Evidence, "about")):
                stack.enter_context(mock.patch.object(owner, name, self._passing_on(getattr(owner, name))))
            yield

    def survival(self, evidence):
        """Each mutant's description, with whether its check still passes. Then so does the whole."""
        results = []
        for call in self.behind(evidence):
            if id(call) not in self._results:
                check, arguments, options = call
                changed = mutants(check, *arguments, **options)
                self._results[id(call)] = [(description, _passes(check, given)) for description, given in changed]
            results += self._results[id(call)]
        return results

    def _noting(self, check):
        def noted(*arguments, **options):
            evidence = check(*arguments, **options)
            self._behind[id(evidence)] = evidence, [(check, arguments, options)]
            return evidence

        return noted

    def _passing_on(self, combine):
        def combined(*parts, **named):
            evidence = combine(*parts, **named)
            calls = {id(call): call for part in (*parts, *named.values()) for call in self.behind(part)}
            self._behind[id(evidence)] = evidence, list(calls.values())
            return evidence

        return combined


def _passes(check, given):
    try:
        return check(**given).passed
    except ValueError as error:
        # These two stop a notebook, so its entry is not confirmed. Any other error is the mutator's.
        if str(error).startswith(("The example does not meet", "Rounding error decides")):
            return False
        raise


@contextlib.contextmanager
def integrating_once():
    """A mutant of ``reaches`` changes the claim and not the run."""
    module = importlib.import_module("ecoepi_core.dynamics.attractors.outcome")
    integrate, ends = module.outcome, {}

    @functools.wraps(integrate)
    def remembered(model, *arguments, **options):
        key = id(model), repr((arguments, options))
        if key not in ends:
            ends[key] = model, integrate(model, *arguments, **options)
        return ends[key][1]

    with mock.patch.object(module, "outcome", remembered):
        yield


@contextlib.contextmanager
def short_cuts():
    with contextlib.ExitStack() as stack:
        for target, quick in SHORT_CUTS.items():
            stack.enter_context(mock.patch(f"ecoepi_core.audit.{target}", quick))
        yield


def audit_sources(notebook):
    """The code before the explorer, and that of the audit."""
    is_early = True
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            is_early &= ".explorer(" not in source
            if is_early or "audit" in cell["metadata"].get("tags", ()):
                yield source


def run_audit(notebook):
    matplotlib.use("Agg")
    namespace = {"display": lambda *_: None}
    with contextlib.redirect_stdout(io.StringIO()):
        for source in audit_sources(notebook):
            exec(InteractiveShell.instance().transform_cell(source), namespace)
    return namespace["book"].ledger


def unexplained(survivors, reasons):
    """The survivors without a reason and the reasons without a survivor, each as sets by entry."""
    stated = {id: {key for key, reason in table.items() if reason.strip()} for id, table in reasons.items()}
    missing = {id: found - stated.get(id, set()) for id, found in survivors.items()}
    stale = {id: set(table) - survivors.get(id, set()) for id, table in reasons.items()}
    return tuple({id: keys for id, keys in group.items() if keys} for group in (missing, stale))


def survivors_among(results):
    return {description for description, survived in results if survived} if results else {UNPERTURBED}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paper", choices=list(models.PAPERS))
    parser.add_argument("ids", nargs="*", default=["*"], help="entries or patterns such as 'eq-17*'; default: all")
    parser.add_argument("--notebook", type=Path, help="default: notebooks/PAPER.ipynb")
    given = parser.parse_args()

    def is_wanted(id):
        return any(fnmatch.fnmatchcase(id, pattern) for pattern in given.ids)

    calls = Calls()
    with integrating_once():
        with calls.recording():
            ledger = run_audit(given.notebook or HERE.parents[1] / "notebooks" / f"{given.paper}.ipynb")
        confirmed = [entry for entry in ledger if entry.verdict == "confirmed" and is_wanted(entry.id)]
        if not confirmed:
            parser.error(f"no confirmed entry matches {' '.join(given.ids)}")
        with short_cuts():
            results = {entry.id: calls.survival(entry.check) for entry in confirmed}

    path = HERE / "survivors" / f"{given.paper}.toml"
    reasons = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    survivors = {id: survivors_among(found) for id, found in results.items()}
    missing, stale = unexplained(survivors, {id: table for id, table in reasons.items() if is_wanted(id)})
    survived = [survived for found in results.values() for _, survived in found]
    print(
        f"{given.paper}: {len(results)} confirmed entries, {len(survived)} mutants, {sum(survived)} survivors, "
        f"{sum(not found for found in results.values())} entries with {UNPERTURBED}."
    )
    for heading, group in (("Mend these checks, or give each its reason in", missing), ("Remove these from", stale)):
        if group:
            print(f"\n# {heading} {path.name}:")
        for id, keys in group.items():
            print(f"\n[{id}]", *(f'{json.dumps(key, ensure_ascii=False)} = ""' for key in sorted(keys)), sep="\n")
    return bool(missing or stale)


if __name__ == "__main__":
    sys.exit(main())
