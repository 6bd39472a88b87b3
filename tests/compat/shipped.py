"""Runs the tests that the libraries ship, under `fastsax.patch()`. See .ci/peers."""

import argparse
import doctest
import inspect
import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import fastsax
from fastsax.compat._peers import LIBRARIES, installed_version
from tests.compat.counting import counting_kernels
from tests.compat.lazy_pyts import import_pyts

SUITES = {
    "pyts": [
        "approximation/tests/test_paa.py",
        "approximation/tests/test_sax.py",
        "approximation/tests/test_input_validation.py",
        "preprocessing/tests/test_discretizer.py",
        "bag_of_words/tests",
        "transformation/tests/test_bag_of_patterns.py",
        "classification/tests/test_saxvsm.py",
        "tests/test_base.py",
        "tests/test_word_tokenization.py",
    ],
    "aeon": [
        "transformations/collection/dictionary_based/tests/test_paa.py",
        "transformations/collection/dictionary_based/tests/test_sax.py",
        "distances/tests/test_symbolic_mindist.py::test_sax_mindist",
    ],
    "sktime": ["transformations/tests/test_paa.py", "transformations/tests/test_sax.py"],
    "tslearn": None,  # Its wheel has no tests, so the examples in its docstrings stand in.
}

CHECKERS = {"aeon": "aeon.testing.estimator_checking", "sktime": "sktime.utils.estimator_checks"}
"""The modules that hold the checks which every estimator of the library has to pass."""


class Outcomes(dict):
    __hash__ = object.__hash__  # pytest 8 keeps its plugins in a set.

    def pytest_collectreport(self, report):
        if report.failed:
            self[report.nodeid] = "failed"

    def pytest_runtest_logreport(self, report):
        if (report.when == "call" or not report.passed) and self.get(report.nodeid) != "failed":
            self[report.nodeid] = report.outcome


def run_tests(library):
    root, outcomes = Path(find_spec(library).origin).parent, Outcomes()
    options = ["-qq", "-c/dev/null", f"--rootdir={root}", "--noconftest", "-pno:cacheprovider"]
    paths = [f"{root}/{path}" for path in SUITES[library]]
    status = pytest.main([*options, "--import-mode=importlib", "-Wignore", *paths], [outcomes])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"pytest could not run the tests of {library}: {status!r}")
    return outcomes


def run_examples(originals):
    outcomes, flags = {}, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for original in originals:
        for example in doctest.DocTestFinder().find(original):
            if example.examples:  # Their names are looked up now, so in the patched module.
                failed, _ = doctest.DocTestRunner(optionflags=flags).run(example)
                outcomes[example.name] = "failed" if failed else "passed"
    return outcomes


def run_estimator_checks(library):
    check, outcomes = import_module(CHECKERS[library]).check_estimator, {}
    for home, names in LIBRARIES[library].names.items():
        kinds = (getattr(import_module(home), name) for name in names)
        for kind in filter(inspect.isclass, kinds):
            for test, result in check(kind, verbose=False).items():
                word = str(result).partition(":")[0].lower()
                outcomes[f"{kind.__name__} {test}"] = (
                    word if word in ("passed", "skipped") else "failed"
                )
    return outcomes


def run_here(library, patched):
    warnings.simplefilter("ignore")
    if library == "pyts":
        import_pyts()
    homes = LIBRARIES[library].names
    originals = [getattr(import_module(home), name) for home in homes for name in homes[home]]
    if patched and not fastsax.patch(library):
        sys.exit(f"{library} was not patched")
    with counting_kernels() as calls:
        outcomes = run_tests(library) if SUITES[library] else run_examples(originals)
        return outcomes | (run_estimator_checks(library) if library in CHECKERS else {}), calls


def run_apart(library, *flags):
    """In a new process, since a test module binds its names when it is first imported."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outcomes.json")
        command = [sys.executable, "-m", __spec__.name, library, "--into", path, *flags]
        subprocess.run(command, check=True)
        return json.loads(path.read_text())


def passes(library):
    outcomes, calls = run_apart(library)
    failed = {test for test, outcome in outcomes.items() if outcome == "failed"}
    if failed:
        unpatched, _ = run_apart(library, "--unpatched")
        failed = {test for test in failed if unpatched.get(test) != "failed"}
    counts = Counter(outcomes.values())
    print(
        f"{library} {installed_version(library)}: {counts['passed']} passed, "
        f"{counts['skipped']} skipped, {counts['failed'] - len(failed)} fail without fastsax too, "
        f"{len(failed)} fail only with it; {sum(calls.values())} kernel calls {calls}",
        *sorted(failed),
        sep="\n    ",
        flush=True,
    )
    return counts["passed"] > 0 and bool(calls) and not failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libraries", nargs="*", help="default: all that are installed")
    parser.add_argument("--into", type=Path, help="run one library here, and write its outcomes")
    parser.add_argument("--unpatched", action="store_true")
    given = parser.parse_args()
    if given.into:
        given.into.write_text(json.dumps(run_here(*given.libraries, not given.unpatched)))
    else:
        verdicts = [passes(library) for library in given.libraries or filter(find_spec, SUITES)]
        sys.exit(0 if verdicts and all(verdicts) else 1)
