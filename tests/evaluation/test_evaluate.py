import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

import fastsax
from fastsax.evaluation.schemes import Scheme
from fastsax.jobs.study import Choices
from tests.helpers import (
    array_source,
    read_rows,
    run,
    run_json,
    synthetic_archive,
    synthetic_arrays,
)

ICONS = {"method": "icons"}


@pytest.fixture(scope="module")
def mislabelled(tmp_path_factory):
    """Windows of 128 with one label each, a fifth of them wrong, and the labels of each."""
    folder, rng = tmp_path_factory.mktemp("mislabelled"), np.random.default_rng(0)
    sources, truths = [], []
    for n, (signal, label) in enumerate(synthetic_arrays(duration_s=256, bout_s=12.8)):
        truths.append(np.where(rng.random(100) < 0.2, rng.integers(-1, 4, 100), label[::128]))
        sources.append(array_source(f"r{n}", signal, np.repeat(truths[-1], 128)))
    fastsax.ingest(sources, folder / "all")
    return folder, sources, truths


def test_scores_equal_scikit_learns_on_separately_trained_models(mislabelled):
    folder, sources, truths = mislabelled
    unsmoothed = {**ICONS, "settings": {"smooth_s": 0}}
    verdicts = []
    for n, source in enumerate(sources):
        others = fastsax.ingest(sources[:n] + sources[n + 1 :], folder / f"without{n}")
        model = fastsax.train(others, **unsmoothed)
        fastsax.predict(fastsax.ingest([source], folder / f"only{n}"), model, folder / f"out{n}")
        for bout in read_rows(folder / f"out{n}/bouts.csv"):
            windows = round((float(bout["end_s"]) - float(bout["start_s"])) / 2.56)
            verdicts += [model.activities.index(bout["activity"])] * windows
    truth = np.concatenate(truths)
    truth, verdicts = truth[truth >= 0], np.array(verdicts)[truth >= 0]

    found = fastsax.evaluate(folder / "all", **unsmoothed)
    assert 0.4 < found.accuracy < 0.9
    assert found.accuracy == found.time_accuracy == metrics.accuracy_score(truth, verdicts)
    assert found.macro_f1 == pytest.approx(metrics.f1_score(truth, verdicts, average="macro"))
    assert found.confusion == metrics.confusion_matrix(truth, verdicts).tolist()
    expected = metrics.precision_recall_fscore_support(truth, verdicts)
    for key, column in zip(("precision", "recall", "f1", "support"), expected, strict=True):
        assert [scores[key] for scores in found.per_class.values()] == pytest.approx(column)
    assert found.smoothed["accuracy"] == found.accuracy


def test_the_interval_is_students_over_subjects(mislabelled):
    found = fastsax.evaluate(mislabelled[0] / "all", **ICONS)
    scores = [subject["accuracy"] for subject in found.per_subject.values()]
    expected = stats.t.interval(0.95, 2, np.mean(scores), stats.sem(scores))
    assert found.spread["accuracy"]["ci95"] == pytest.approx(np.clip(expected, 0, 1))


def test_subjects_are_dealt_in_natural_order(tmp_path):
    archive = synthetic_archive(tmp_path, subjects=11, duration_s=24, bout_s=6)
    folds = fastsax.evaluate(archive, folds=4, **ICONS).folds
    assert [fold["subjects"] for fold in folds] == [
        *(["s1", "s5", "s9"], ["s2", "s6", "s10"], ["s3", "s7", "s11"], ["s4", "s8"])
    ]


def deals(archive, name, label, seed=0):
    scheme = Scheme(name, None, seed, Choices("icons").plan(archive).recordings)
    return scheme.deal(scheme.cohorts()[0], ["s1"], [label])


def test_kfold_is_stratified_and_follows_its_seed(archive):
    label = np.repeat([0, 1, 2], [100, 50, 20])
    [deal] = deals(archive, "kfold", label)
    assert all(np.bincount(label[deal.group == f]).tolist() == [10, 5, 2] for f in range(10))
    assert np.array_equal(deals(archive, "kfold", label)[0].group, deal.group)
    assert not np.array_equal(deals(archive, "kfold", label, seed=1)[0].group, deal.group)


def test_holdout_tests_another_fifth_of_each_class_ten_times(archive):
    label = np.repeat([-1, 0, 1], [30, 100, 50])
    tested = [np.flatnonzero(deal.group == 1) for deal in deals(archive, "holdout", label)]
    assert all(np.bincount(label[rows]).tolist() == [20, 10] for rows in tested)
    assert len({tuple(rows) for rows in tested}) == 10


def test_personal_cuts_each_class_into_thirds_in_time_order(archive):
    [deal] = deals(archive, "personal", np.array([0, 0, 0, 1, 1, 1, 0, 0, 0]))
    assert deal.group.tolist() == [0, 0, 1, 0, 1, 2, 1, 2, 2]


@pytest.mark.parametrize(
    ("cv", "folds", "flatters"),
    [("subject", 3, False), ("kfold", 10, True), ("holdout", 10, True), ("personal", 9, False)],
)
def test_every_scheme_scores_and_says_if_it_flatters(archive, cv, folds, flatters):
    command = "evaluate", archive, "--method", "icons", "--cv", cv
    found = run_json(*command)
    assert len(found["folds"]) == folds
    assert min(found["accuracy"], found["time_accuracy"], found["smoothed"]["macro_f1"]) > 0.85
    assert ("flatters" in run(*command).stderr) == flatters


def test_a_class_that_only_one_subject_has_counts_as_wrong_and_is_reported(tmp_path):
    (first, label), (second, other) = synthetic_arrays(subjects=2)
    sources = [
        array_source("a", first, label),
        array_source("b", second, np.where(other, other, -1)),
    ]
    found = fastsax.evaluate(fastsax.ingest(sources, tmp_path), **ICONS)
    assert [fold["missing_in_training"] for fold in found.folds] == [["cycling"], []]
    assert [fold["missing_in_test"] for fold in found.folds] == [[], ["cycling"]]
    assert found.per_class["cycling"]["recall"] == 0
    assert "cycling is missing from the training data" in found.cautions[-1]


def test_activities_and_merges_match_in_any_case(archive):
    found = fastsax.evaluate(
        archive, activities="Moving, SITTING", merge={"moving": ["Walking", "running"]}, **ICONS
    )
    assert found.activities == ["moving", "sitting"]
    assert [scores["support"] for scores in found.per_class.values()] == pytest.approx(
        [3 * 120 / 2.56, 3 * 60 / 2.56], abs=4
    )


def test_out_keeps_the_scores_and_replaces_them_only_with_force(archive, tmp_path):
    command = "evaluate", archive, "--method", "icons", "--out", tmp_path
    first = run_json(*command)
    written = (tmp_path / "evaluation.json").stat().st_mtime_ns
    assert run_json(*command) == first
    assert (tmp_path / "evaluation.json").stat().st_mtime_ns == written
    assert (
        sum(int(row["pieces"]) for row in read_rows(tmp_path / "confusion.csv")) == first["pieces"]
    )
    assert {row["subject"] for row in read_rows(tmp_path / "bouts.csv")} == {"s1", "s2", "s3"}
    assert "--force" in run_json(*command, "--cv", "kfold", exit_code=2)["error"]
    assert run_json(*command, "--cv", "kfold", "--force")["cv"] == "kfold"


def test_recordings_without_a_subject_are_not_passed_off_as_different_people(archive, tmp_path):
    takes = [
        array_source(f"take{number}", *arrays) for number, arrays in enumerate(synthetic_arrays())
    ]
    [caution] = fastsax.evaluate(fastsax.ingest(takes, tmp_path), method="icons").cautions
    assert "each of take0, take1, take2 counts as a person of its own" in caution
    assert fastsax.evaluate(archive, method="icons").cautions == []
