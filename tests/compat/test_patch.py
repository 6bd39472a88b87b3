import copy
import inspect
import os
import pickle
import subprocess
import sys
import textwrap
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from sklearn.base import clone

import fastsax
from fastsax.compat import _peers
from fastsax.compat._peers import LIBRARIES
from tests.compat.comparing import assert_same
from tests.compat.counting import counting_kernels

X = np.random.default_rng(0).normal(size=(12, 24)).cumsum(axis=1)
Y = np.arange(12) % 2
ROOT = Path(__file__).parents[2]
WITH_CLASSES = [library for library in LIBRARIES if library != "saxpy"]
pytestmark = pytest.mark.filterwarnings("ignore:h5py not installed", "ignore:2-Dimensional data")


def bound(library):
    homes = LIBRARIES[library].names
    return {f"{h}.{name}": getattr(import_module(h), name) for h in homes for name in homes[h]}


def is_ours(thing):
    return thing.__module__.startswith("fastsax.compat")


def run_python(script):
    start = f"import sys; sys.path[:0] = {[str(ROOT), str(ROOT / 'kernels')]}\n"
    subprocess.run([sys.executable, "-c", start + textwrap.dedent(script)], check=True)


@pytest.mark.parametrize("library", LIBRARIES)
def test_signatures_and_defaults_are_the_librarys(sides, library):
    theirs, ours = sides(library)

    def parameters(thing):
        return [(p.name, p.kind, p.default) for p in inspect.signature(thing).parameters.values()]

    assert set(ours.__all__) == {name for name in vars(theirs) if name[0] != "_"}
    for name, original in vars(theirs).items():
        assert parameters(getattr(ours, name)) == parameters(original)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_patch_swaps_every_name_and_returns_the_originals(sides, library):
    sides(library)
    before = bound(library)
    with fastsax.patch(library) as replaced:
        assert dict(replaced) == before
        assert all(map(is_ours, bound(library).values()))
    assert bound(library) == before
    assert not any(map(is_ours, before.values()))


def test_patching_again_changes_nothing_and_undoes_nothing(sides):
    sides("pyts")
    first = fastsax.patch("pyts")
    try:
        with fastsax.patch("pyts", "pyts") as second:
            assert not second
        assert all(map(is_ours, bound("pyts").values()))
    finally:
        first.undo()
    assert not any(map(is_ours, bound("pyts").values()))
    with fastsax.patch("pyts"):
        first.undo()
        assert all(map(is_ours, bound("pyts").values()))


def test_an_error_inside_the_block_still_undoes_the_patch(sides):
    sides("pyts")
    with pytest.raises(KeyError), fastsax.patch("pyts"):
        raise KeyError
    assert not any(map(is_ours, bound("pyts").values()))


def test_names_imported_earlier_or_meanwhile_follow_the_patch(sides, monkeypatch):
    theirs, ours = sides("pyts")
    earlier, meanwhile = ModuleType("analysis"), ModuleType("pyts.late")
    earlier.Alias, earlier.Chosen = theirs.BagOfWords, ours.BagOfWords
    monkeypatch.setitem(sys.modules, "analysis", earlier)
    with fastsax.patch("pyts"):
        assert earlier.Alias is ours.BagOfWords
        monkeypatch.setitem(sys.modules, "pyts.late", meanwhile)
        meanwhile.BagOfWords = import_module("pyts.bag_of_words").BagOfWords
    assert earlier.Alias is meanwhile.BagOfWords is theirs.BagOfWords
    assert earlier.Chosen is ours.BagOfWords


@pytest.mark.parametrize("library", WITH_CLASSES)
def test_models_clone_and_pickle_before_under_and_after_a_patch(sides, library):
    theirs, ours = sides(library)
    x = X[:, None] if library in ("aeon", "sktime") else X
    for name in filter(lambda name: isinstance(getattr(theirs, name), type), vars(theirs)):
        method = "predict" if name == "SAXVSM" else "transform"
        model, older = getattr(ours, name)().fit(x, Y), getattr(theirs, name)().fit(x, Y)
        with fastsax.patch(library):
            saved = [pickle.dumps(model), pickle.dumps(older), pickle.dumps(copy.deepcopy(older))]
        assert b"compat.pyts._" not in saved[0]
        assert isinstance(model, getattr(theirs, name))
        assert type(clone(model)) is type(model)
        expected = getattr(model, method)(x)
        for twin in (clone(model).fit(x, Y), *map(pickle.loads, saved)):
            assert_same(getattr(twin, method)(x), expected)


def test_an_older_1d_sax_model_works_under_a_patch(sides):
    model = sides("tslearn")[0].OneD_SymbolicAggregateApproximation(3).fit(X[:2])
    expected = model.transform(X[:2])
    with fastsax.patch("tslearn"):
        assert_same(model.transform(X[:2]), expected)


def _pyts_images():
    image = import_module("pyts.image")
    return [
        kind(8).transform(X) for kind in (image.GramianAngularField, image.MarkovTransitionField)
    ]


def _tslearn_neighbours():
    kind = import_module("tslearn.neighbors").KNeighborsTimeSeriesClassifier
    settings = {"n_segments": 5, "alphabet_size_avg": 8, "scale": True}
    model = kind(3, metric="sax", metric_params=settings).fit(X[:8], Y[:8])
    return model.predict_proba(X[8:]), model.kneighbors(X[8:])


def _aeon_red_comets():
    if "FASTSAX_EXAMPLES" not in os.environ:
        pytest.skip("aeon compiles for a minute; set FASTSAX_EXAMPLES")
    kind = import_module("aeon.classification.dictionary_based").REDCOMETS
    return kind(variant=1, n_trees=3, random_state=0).fit(X[:, None], Y).predict_proba(-X[:, None])


def _sktime_pipeline():
    classifier = import_module("sktime.classification.dummy").DummyClassifier()
    pipeline = import_module("sktime.transformations.sax").SAX(5) * classifier
    return pipeline.fit(X[:, None], Y).transformers_.transform(X[:, None])


def _saxpy_discords():
    return import_module("saxpy.hotsax").find_discords_hotsax(X.ravel(), 20, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job", [_pyts_images, _tslearn_neighbours, _aeon_red_comets, _sktime_pipeline, _saxpy_discords]
)
def test_the_librarys_own_models_run_on_our_kernels_and_answer_alike(sides, job):
    library = job.__name__.split("_")[1]
    sides(library)
    expected = job()
    with fastsax.patch(library), counting_kernels() as calls:
        assert_same(job(), expected, rtol=1e-13)
    assert calls


def test_aeons_table_of_distances_follows_the_patch(sides):
    sides("aeon")
    words, cuts = np.array([[0, 2], [2, 0]]), np.array([-1.0, 1.0])
    distances = import_module("aeon.distances")
    with fastsax.patch("aeon"):
        found = distances.pairwise_distance(words, words, "sax", breakpoints=cuts, n=8)
    assert found.tolist() == [[0, 32**0.5], [32**0.5, 0]]
    assert not is_ours(distances.get_distance_function("sax"))


@pytest.mark.parametrize(
    "library", [n if n == "saxpy" else pytest.param(n, marks=pytest.mark.slow) for n in LIBRARIES]
)
def test_an_untested_version_is_named_and_patched_if_it_agrees(sides, library, monkeypatch, caplog):
    sides(library)
    with fastsax.patch(library):
        assert not caplog.records
    monkeypatch.setattr(_peers, "installed_version", lambda library: "99.0")
    with fastsax.patch(library) as replaced:
        assert replaced
    assert f"not tested with {library} 99.0" in caplog.text


def test_an_untested_version_with_other_answers_is_left_alone(sides, monkeypatch, caplog):
    theirs, _ = sides("pyts")
    monkeypatch.setattr(_peers, "installed_version", lambda library: "99.0")
    monkeypatch.setattr(theirs.PiecewiseAggregateApproximation, "transform", lambda self, x: x)
    with fastsax.patch("pyts") as replaced:
        assert not replaced
    assert "pyts was not patched: its answers differ" in caplog.text


def test_a_library_that_cannot_be_imported_is_named_and_skipped(sides, monkeypatch, caplog):
    sides("pyts")
    monkeypatch.setitem(LIBRARIES, "pyts", replace(LIBRARIES["pyts"], names={"pyts.gone": ("A",)}))
    assert not fastsax.patch("pyts")
    assert "pyts was not patched: ModuleNotFoundError" in caplog.text


def test_an_unknown_library_is_refused():
    with pytest.raises(ValueError, match="choose among pyts, tslearn"):
        fastsax.patch("stumpy")


def test_missing_libraries_get_an_install_hint_and_saxpy_is_not_needed():
    run_python(f"""
        import importlib, pytest, fastsax
        sys.modules.update(dict.fromkeys({list(LIBRARIES)}))
        for library in {WITH_CLASSES}:
            with pytest.raises(ModuleNotFoundError, match=f"pip install {{library}}"):
                importlib.import_module(f"fastsax.compat.{{library}}")
            with pytest.raises(ModuleNotFoundError, match=f"pip install {{library}}"):
                fastsax.patch(library)
        assert not fastsax.patch()
        from fastsax.compat.saxpy import cuts_for_asize, ts_to_string
        assert ts_to_string([-1, 0, 1], cuts_for_asize(3)) == "abc"
    """)


@pytest.mark.slow
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_module_imports_only_its_own_library(sides, library):
    sides(library)
    run_python(f"""
        from tests.compat.lazy_pyts import compiling_on_first_use
        with compiling_on_first_use():
            import fastsax.compat.{library}
        assert set(sys.modules) & {set(LIBRARIES)} == {{"{library}"}} - {{"saxpy"}}
        assert "pyts.classification" not in sys.modules
    """)


@pytest.mark.slow
def test_a_bare_patch_imports_no_library_and_patches_each_as_it_arrives(sides):
    sides("saxpy")
    run_python(f"""
        import fastsax
        replaced = fastsax.patch()
        assert "saxpy (when imported)" in repr(replaced)
        assert not set(sys.modules) & {set(LIBRARIES)}
        from saxpy.hotsax import find_discords_hotsax, znorm
        assert find_discords_hotsax.__module__ == znorm.__module__ == "fastsax.compat.saxpy"
        assert set(sys.modules) & {set(LIBRARIES)} == {{"saxpy"}}
        replaced.undo()
        assert sys.modules["saxpy.hotsax"].znorm.__module__ == "saxpy.znorm"
    """)


@pytest.mark.slow
@pytest.mark.parametrize("undone", [False, True])
def test_reading_a_patch_imports_what_it_awaits(sides, undone):
    sides("saxpy")
    run_python(f"""
        import fastsax
        sys.modules.update(dict.fromkeys({WITH_CLASSES}))
        replaced = fastsax.patch()
        if {undone}:
            replaced.undo()
        assert replaced["saxpy.paa.paa"].__module__ == "saxpy.paa"
        assert (sys.modules["saxpy.paa"].paa is replaced["saxpy.paa.paa"]) == {undone}
    """)


@pytest.mark.slow
def test_a_bare_patch_waits_until_ours_and_theirs_have_loaded(sides):
    sides("tslearn")
    run_python("""
        import fastsax
        fastsax.patch()
        from fastsax.compat.tslearn import SymbolicAggregateApproximation as Ours
        from tslearn.piecewise import SymbolicAggregateApproximation
        assert SymbolicAggregateApproximation is Ours
    """)


@pytest.mark.slow
def test_pyts_packages_that_are_slow_to_import_are_patched_when_they_arrive(sides):
    sides("pyts")
    run_python("""
        import fastsax
        from tests.compat.lazy_pyts import compiling_on_first_use
        with compiling_on_first_use(), fastsax.patch("pyts") as replaced:
            assert not {"pyts.classification", "pyts.transformation"} & set(sys.modules)
            from pyts.classification import SAXVSM
            from fastsax.compat.pyts import BagOfPatterns
            import pyts.transformation
            assert SAXVSM.__module__ == "fastsax.compat.pyts"
            assert pyts.transformation.BagOfPatterns is BagOfPatterns
        assert pyts.classification.SAXVSM is replaced["pyts.classification.SAXVSM"] is not SAXVSM
        assert not [hook for hook in sys.meta_path if "fastsax" in type(hook).__module__]
    """)
