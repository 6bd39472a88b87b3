"""Brings runs of `fastsax bench --json` into the tables of docs/performance.md.

    fastsax bench mindist --json > run.json
    python benchmarks/figures.py run.json [MORE.json ...]

A run replaces the cases and peers that it measured, for its kind of processor. All else stays as
figures.json has it, so runs may come from environments with different peers.
"""

import argparse
import json
import re
import sys
from pathlib import Path

from fastsax import bench
from fastsax.bench.harness.contest import REFERENCE, entrants_of
from fastsax.bench.jobs import job_benchmarks

HERE = Path(__file__).parent
HEADLINE = (
    "sax 200000x128 float64 -> 32, size 4",
    "sax 200000x150 float64 -> 30, size 7",
    "mindist 2000x2000 words of 32, size 7",
    "nearest 4000x8000 of 512 icon counts, k=1",
    "search, top 10 in 1 million of a random walk",
    "discords, top 3 in 50,000 of a random walk",
    "denoise 6x500000 float32, median 5",
    "fusion predict, 6 axes x 128",
    "job: ingest 7 days from a .cwa file",
    "job: calibration, ENMO, non-wear and sleep of a week",
    "job: predict 24 hours at 25 Hz with the ready model",
    "job: whole icons job, train on 2 hours and predict 7 days",
    "start: sax in a new process, compiled before",
)
HEADERS = ("case", "fastsax", "beside", "ratio", "must, aim", "AVX-512")
SLOWER = 0.95  # Some calls run the same code on both backends.


def figure(value):
    """Three significant digits at most, and no exponent."""
    return f"{float(f'{value:.3g}'):,.10f}".rstrip("0").rstrip(".")


def speed_of(case):
    ours = case["entrants"][0]
    if case["name"].startswith(("job:", "start:")):
        return f"{figure(ours['best_s'])} s"
    prefixes = [(1e6, "M "), (1e3, "k "), (1, "")]
    size, prefix = next((each for each in prefixes if ours["per_s"] >= each[0]), prefixes[-1])
    return f"{figure(ours['per_s'] / size)} {prefix}{case['unit']}/s"


def merge(figures, run, benchmarks):
    """Figures are by kind of processor, then by case."""
    column = figures.setdefault(run["machine"]["vectors"], {})
    for case in run["cases"]:
        for name, cause in (case["disagreed"] | case["crashed"]).items():
            print(f"not timed: {name} on {case['name']}: {cause}", file=sys.stderr)
        if case["name"] not in benchmarks:
            print(f"no row of the page: {case['name']}", file=sys.stderr)
        elif case["entrants"]:
            earlier = column.get(case["name"], {})
            ratios = {} if earlier.get("outdated") else earlier.get("ratios", {})
            ratios |= {e["name"]: float(f"{e['ratio']:.4g}") for e in case["entrants"][1:]}
            for name in case["disagreed"] | case["crashed"]:
                ratios.pop(name, None)
            column[case["name"]] = {"speed": speed_of(case), "ratios": ratios}


def worth_showing(benchmark, ratios):
    """The fastest peer, those with a target of their own, and whatever is faster than we are."""
    timed = [peer for peer in entrants_of(benchmark).values() if peer.name in ratios]
    rivals = [peer for peer in timed if not peer.is_floor and peer.name != REFERENCE]
    rivals = rivals or [peer for peer in timed if peer.name == REFERENCE]
    fastest = min(rivals, key=lambda peer: ratios[peer.name], default=None)
    shown = [
        peer
        for peer in timed
        if peer is fastest
        or (peer.must is not None and peer.target is None)
        or (not peer.is_floor and ratios[peer.name] < SLOWER)
    ]
    return sorted(shown, key=lambda peer: peer is not fastest)


def ratio_text(peer, ratio):
    if peer.is_floor:
        return f"{figure(ratio)} times as long"
    return f"**{figure(ratio)}x**" if ratio < SLOWER else f"{figure(ratio)}x"


def targets_text(peer, ratio):
    def text(target):
        missed = ratio is not None and (ratio > target if peer.is_floor else ratio < target)
        return f"**{target:g}**" if missed else f"{target:g}"

    return ", ".join(text(target) for target in (peer.must, peer.aim) if target is not None)


def rows_of(benchmark, figures):
    narrow, wide = (figures.get(kind, {}).get(benchmark.name, {}) for kind in ("AVX2", "AVX-512"))
    if not narrow and not wide:
        print(f"not measured yet: {benchmark.name}", file=sys.stderr)
        return
    ratios, wide_ratios = narrow.get("ratios", {}), wide.get("ratios", {})
    mark = " †" if wide.get("outdated") else ""
    first = [benchmark.name, narrow.get("speed", "")]
    peers = worth_showing(benchmark, ratios or wide_ratios)
    if not peers:
        yield [*first, "", "", "", wide.get("speed", "") + mark]
    for peer in peers:
        ratio, wide_ratio = ratios.get(peer.name), wide_ratios.get(peer.name)
        yield [
            *first,
            peer.name,
            ratio_text(peer, ratio) if ratio else "",
            targets_text(peer, ratio),
            figure(wide_ratio) + ("" if peer.is_floor else "x") + mark if wide_ratio else "",
        ]
        first = ["", ""]


def table(benchmarks, figures):
    rows = [row for benchmark in benchmarks for row in rows_of(benchmark, figures)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (HEADERS, ["---"] * len(HEADERS), *rows))


def with_tables(page, figures, benchmarks):
    others = [benchmark for name, benchmark in benchmarks.items() if name not in HEADLINE]
    others.sort(key=lambda benchmark: benchmark.name.startswith("compat "))
    headline = [benchmarks[name] for name in HEADLINE if name in benchmarks]
    for marker, chosen in ("headline", headline), ("others", others):
        opening = f"<!-- benchmarks/figures.py writes the {marker} -->\n\n"
        before, _, after = page.partition(opening)
        page = before + opening + table(chosen, figures) + re.sub(r"\A(\|.*\n)*", "", after)
    return page


def as_json(figures):
    """A line for each case."""
    columns = (
        f"{json.dumps(kind)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(column[name])}" for name in sorted(column))
        + "\n}"
        for kind, column in figures.items()
    )
    return "{" + ",\n".join(columns) + "}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="*", type=Path, help="output of `fastsax bench --json`")
    parser.add_argument("--figures", type=Path, default=HERE / "figures.json")
    parser.add_argument("--page", type=Path, default=HERE.parent / "docs/performance.md")
    arguments = parser.parse_args()
    benchmarks = {each.name: each for each in (*bench.all_benchmarks(), *job_benchmarks(7))}
    figures = {
        kind: {name: row for name, row in column.items() if name in benchmarks}
        for kind, column in json.loads(arguments.figures.read_bytes()).items()
    }
    for path in arguments.runs:
        merge(figures, json.loads(path.read_bytes()), benchmarks)
    page = with_tables(arguments.page.read_text("utf-8"), figures, benchmarks)
    arguments.figures.write_text(as_json(figures), "utf-8")
    arguments.page.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
