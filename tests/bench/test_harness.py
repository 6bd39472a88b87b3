import contextlib
import dataclasses
import json
import runpy
import sys
from functools import partial
from importlib import import_module

import pytest
from click.testing import CliRunner

import fastsax
from fastsax import bench as table
from fastsax.bench.harness import timing
from fastsax.bench.harness.contest import Contest, entrants_of
from fastsax.bench.harness.timing import targets
from fastsax.bench.table import Benchmark, Peer
from fastsax.cli import main
from fastsax.methods import METHODS
from tests.helpers import ROOT

# The stand-ins have tests of their own, and a cold start would compile everything again.
ROWS = [
    row
    for row in table.all_benchmarks()
    if not row.name.startswith("compat ") and "cold" not in row.name
]


def means(x):
    return x.reshape(len(x), 4, -1).mean(axis=2)


def run_bench(monkeypatch, peers, *arguments, **options):
    small = Benchmark(
        "small PAA",
        lambda rng: (rng.standard_normal((10, 16)),),
        lambda x, backend: fastsax.paa(x, 4, backend=backend),
        peers,
        **options,
    )
    monkeypatch.setattr(
        table, "all_benchmarks", lambda: [small, dataclasses.replace(small, name="other")]
    )
    return CliRunner().invoke(main, ["bench", "--seconds", "0", *arguments])


def test_throughput_and_ratio_follow_from_the_times(monkeypatch):
    peers = [
        Peer("slow", lambda x: lambda: means(x), rows=5, must=1e-9, aim=1e9),
        Peer("absent", lambda x: import_module("_no")),
    ]
    result = run_bench(monkeypatch, peers, "paa", "--json", over_read=(1e9, 1e-9))
    (case,) = json.loads(result.stdout)["cases"]
    ours, read, reference, slow = case["entrants"]
    assert (result.exit_code, case["not_installed"]) == (0, ["absent"])
    assert (ours["items"], reference["items"], slow["items"]) == (160, 160, 80)
    assert slow["ratio"] == pytest.approx(2 * slow["best_s"] / ours["best_s"])
    assert read["ratio"] == pytest.approx(ours["best_s"] / read["best_s"])
    assert [(e["meets_must"], e["meets_aim"]) for e in (slow, read)] == [(True, False)] * 2


def test_a_shared_target_is_judged_by_its_worst_entrant():
    def entrant(name, ratio, target=None, must=5, is_floor=False):
        return {"name": name, "ratio": ratio, "target": target, "must": must, "is_floor": is_floor}

    cases = [
        {"name": "one", "entrants": [entrant("a", 9, "any"), entrant("b", 1, must=None)]},
        {"name": "two", "entrants": [entrant("a", 4, "any"), entrant("c", 2, is_floor=True)]},
        {"name": "three", "entrants": [entrant("a", 6, "any"), entrant("d", 7)]},
    ]
    assert [(row["target"], row["case"], row["ratio"]) for row in targets(cases)] == [
        ("any", "two", 4),
        ("two: time over c", "two", 2),
        ("three: against d", "three", 7),
    ]


def test_runs_update_only_their_own_figures_on_the_page(monkeypatch, tmp_path):
    peers = [Peer(name, lambda x: partial(means, x), must=2, aim=9) for name in ("one", "two")]
    run = json.loads(run_bench(monkeypatch, peers, "--json").stdout)
    run["machine"]["vectors"] = "AVX2"
    figures, page = tmp_path / "figures.json", tmp_path / "page.md"
    figures.write_text('{"AVX-512": {"other": {"ratios": {"one": 7}, "outdated": true}}}')
    markers = (f"<!-- benchmarks/figures.py writes the {x} -->\n\n" for x in ("headline", "others"))
    page.write_text("\nWords.\n".join(markers))

    def bring_in(cases, **ratios):
        ours, *others = cases[0]["entrants"]
        timed = [
            each | {"ratio": ratios[each["name"]]} for each in others if each["name"] in ratios
        ]
        cases = [case | {"entrants": [ours | {"per_s": 1234}, *timed]} for case in cases]
        (tmp_path / "run.json").write_text(json.dumps(run | {"cases": cases}))
        arguments = [tmp_path / "run.json", "--figures", figures, "--page", page]
        monkeypatch.setattr(sys, "argv", ["figures.py", *map(str, arguments)])
        runpy.run_path(str(ROOT / "benchmarks/figures.py"), run_name="__main__")

    bring_in(run["cases"], one=3, two=10)
    bring_in(run["cases"][:1], two=0.5)
    assert page.read_text("utf-8").count("Words.") == 1
    assert page.read_text("utf-8").splitlines()[-4:] == [
        "| small PAA | 1.23 k samples/s | two | **0.5x** | **2**, **9** |  |",
        "|  |  | one | 3x | 2, **9** |  |",
        "| other | 1.23 k samples/s | one | 3x | 2, **9** | 7x † |",
        "|  |  | two | 10x | 2, 9 |  |",
    ]


def test_the_slow_peer_of_a_job_is_called_once(monkeypatch):
    calls = []
    monkeypatch.setattr(timing, "_SLOW_PEER_S", -1)
    peer = Peer("slow", lambda x: lambda: calls.append(1) or means(x))
    result = run_bench(monkeypatch, [peer], "small", "--json", is_job=True)
    turns = [entrant["turns"] for entrant in json.loads(result.stdout)["cases"][0]["entrants"]]
    assert (turns, calls) == ([3, 1], [1])


def test_a_peer_that_disagrees_is_named_and_not_timed(monkeypatch):
    peers = [Peer("wrong", lambda x: lambda: means(x) + 0.01), Peer("broken", lambda x: 1 / 0)]
    result = run_bench(monkeypatch, peers, "small", all_threads=True)
    assert result.exit_code == 1
    assert "Not timed: wrong on small PAA: 40 of 40 values differ" in result.stdout
    assert "Not timed: broken on small PAA: ZeroDivisionError" in result.stdout
    assert "\n  wrong" not in result.stdout
    assert "\n  NumPy reference" in result.stdout


def test_an_unknown_name_is_refused(monkeypatch):
    result = run_bench(monkeypatch, [], "nothing")
    assert (result.exit_code, "no case has 'nothing'" in result.stderr) == (2, True)


def test_cases_have_names_of_their_own():
    names = CliRunner().invoke(main, ["bench", "--list"]).stdout.splitlines()
    assert len(set(names)) == len(table.all_benchmarks())


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_the_installed_peers_agree_on_the_first_rows_of_every_benchmark(row):
    contest = Contest(dataclasses.replace(row, peers=()) if row.unit == "starts" else row)
    first, *others = contest.arrays
    if not others or row.unit == "pairs":
        contest.arrays = first[: max(20_000 // first[0].size, 3)], *others
    for name in entrants_of(contest.benchmark):
        with contextlib.suppress(ImportError):
            assert contest.entrant(name).items > 0


def test_a_case_that_builds_on_an_absent_peer_is_skipped(monkeypatch):
    needy = Benchmark(
        "needy", lambda rng: (rng.random(3),), lambda x, backend: import_module("_no.sax")
    )
    monkeypatch.setattr(table, "all_benchmarks", lambda: [needy])
    result = CliRunner().invoke(main, ["bench"])
    assert (result.exit_code, "Not installed: _no\n" in result.stdout) == (0, True)


@pytest.mark.slow
def test_every_job_runs_and_the_peer_pipeline_agrees():
    pytest.importorskip("pyts")
    options = ["--jobs", "--days=0.02", "--seconds=0", "--json"]
    result = CliRunner().invoke(
        main, ["bench", "0.02 days", *options]
    )  # Not those of fixed length.
    cases = {case["name"]: case for case in json.loads(result.stdout)["cases"]}
    assert result.exit_code == 0
    assert all(case["entrants"] and not case["crashed"] for case in cases.values())
    assert {f"job: predict 0.02 days with {method}" for method in METHODS} < set(cases)
    assert (
        len(cases["job: whole icons job, train on 2 hours and predict 0.02 days"]["entrants"]) == 2
    )
