"""Turns the output of `fastsax bench --json` into a plot and Markdown tables.

    fastsax bench --json > kernels.json
    fastsax bench --jobs --json > jobs.json
    python benchmarks/plot.py kernels.json jobs.json [--out docs/images/performance.png]

The tables go to stdout. Of two cases with one name, the later counts.
"""

import argparse
import json
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from fastsax.bench.harness.contest import READ, REFERENCE
from fastsax.bench.harness.timing import targets

IMAGE = Path(__file__).parents[1] / "docs/images/performance.png"
FASTER, SLOWER = "#0072B2", "#D55E00"
NOISE = 0.95  # Some calls run the same code on both backends.
SECTIONS = {"job": "Whole jobs", "compat": "Stand-ins", "start": "Starting"}


def section_of(case):
    return SECTIONS.get(case["name"].split()[0].rstrip(":"), "Kernels")


def short_name(case):
    return case["name"].split(" ", 1)[1] if section_of(case) != "Kernels" else case["name"]


def fastest_peer(case):
    peers = [e for e in case["entrants"][1:] if not e["is_floor"] and e["name"] != REFERENCE]
    return min(peers, key=lambda entrant: entrant["ratio"], default=None)


def figure_text(value):
    """Three significant digits at most, and no exponent."""
    return f"{float(f'{value:.3g}'):,.10f}".rstrip("0").rstrip(".")


def speed_text(case):
    ours = case["entrants"][0]
    if case["unit"] == "starts":
        return f"{figure_text(ours['best_s'])} s"
    size, prefix = next(
        ((s, p) for s, p in [(1e6, "M "), (1e3, "k ")] if ours["per_s"] >= s), (1, "")
    )
    rate = f"{figure_text(ours['per_s'] / size)} {prefix}{case['unit']}/s"
    return f"{figure_text(ours['best_s'])} s, {rate}" if section_of(case) == "Whole jobs" else rate


def print_table(title, headers, rows):
    """Columns without a value are left out, and so is a table without rows."""
    if not rows:
        return
    columns = [column for column in zip(headers, *rows, strict=True) if any(column[1:])]
    header, *body = zip(*columns, strict=True)
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *body):
        print("|", " | ".join(row), "|")


def target_row(target):
    def verdict(level):
        if target[level] is None:
            return ""
        return f"{target[level]:g}" + ("" if target[f"meets_{level}"] else ", **missed**")

    shared = not target["target"].startswith(target["case"])
    name = target["target"] + (f" (worst: {target['case']}, {target['name']})" if shared else "")
    return [name, figure_text(target["ratio"]), verdict("must"), verdict("aim")]


def case_row(case):
    ratios = {entrant["name"]: figure_text(entrant["ratio"]) for entrant in case["entrants"]}
    peer = fastest_peer(case)
    return [
        short_name(case),
        speed_text(case),
        f"{case['entrants'][0]['spread']:.0%}",
        f"{ratios[peer['name']]}x {peer['name']}" if peer else "",
        f"{ratios[REFERENCE]}x" if REFERENCE in ratios else "",
        ratios.get(READ, ""),
    ]


def print_tables(runs, cases):
    for machine in {json.dumps(run["machine"]): run["machine"] for run in runs}.values():
        versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
        print(f"{machine['processor']}, {machine['cpus']} CPUs, {machine['system']}; {versions}.")
    # Merely being no slower than the peer shows in the tables below.
    rows = [target_row(target) for target in targets(cases) if target["must"] != 1]
    print_table("Targets", ["target", "ratio", "must", "aim"], rows)
    headers = ["case", "fastsax", "spread", "fastest peer", "NumPy backend", "time over a read"]
    for section in ("Kernels", *SECTIONS.values()):
        print_table(section, headers, [case_row(c) for c in cases if section_of(c) == section])
    lost = [
        [case["name"], entrant["name"], figure_text(1 / entrant["ratio"])]
        for case in cases
        for entrant in case["entrants"][1:]
        if entrant["ratio"] < (NOISE if entrant["name"] == REFERENCE else 1)
        and not entrant["is_floor"]
    ]
    print_table("Where we lose", ["case", "to", "times as slow"], lost)
    left_out = [
        [case["name"], name, cause.splitlines()[0].replace("|", r"\|")]
        for case in cases
        for name, cause in (case["disagreed"] | case["crashed"]).items()
    ]
    print_table("Not timed", ["case", "peer", "cause"], left_out)


def draw(cases, processor):
    """A bar for each case that has a peer, in one panel for each section."""
    sections = {
        section: rows
        for section in ("Kernels", *SECTIONS.values())
        if (rows := [case for case in cases if section_of(case) == section and fastest_peer(case)])
    }
    if not sections:
        raise SystemExit(
            "no case has a peer to plot; install some, such as pyts, and measure again"
        )
    heights = [len(rows) + 0.4 for rows in sections.values()]
    figure = Figure((10, 1 + 0.2 * sum(heights) + 0.35 * len(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (section, rows) in zip(panels, sections.items(), strict=True):
        for place, peer in enumerate(map(fastest_peer, rows)):
            ratio = peer["ratio"]
            axes.barh(place, ratio - 1, 0.7, left=1, color=FASTER if ratio >= 1 else SLOWER)
            label = f" {figure_text(ratio)}x {peer['name']}"
            axes.text(max(ratio, 1), place, label, va="center", size=8)
        axes.set_yticks(range(len(rows)), map(short_name, rows), size=8)
        axes.set(xscale="log", ylim=(len(rows) - 0.3, -0.7), axisbelow=True)
        axes.set_title(section, loc="left", size=10, weight="bold")
        axes.axvline(1, color="black", linewidth=0.8)
        axes.grid(axis="x", color="0.9")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    ratios = [fastest_peer(case)["ratio"] for rows in sections.values() for case in rows]
    panels[-1].set_xlim(min(*ratios, 1) / 1.3, max(*ratios, 1) * 12)
    panels[-1].xaxis.set_major_formatter(lambda value, _: f"{figure_text(value)}x")
    panels[-1].xaxis.set_minor_locator(NullLocator())
    panels[-1].set_xlabel(f"speed of fastsax over the fastest peer, on {processor}")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="+", type=Path, help="output of `fastsax bench --json`")
    parser.add_argument("--out", type=Path, default=IMAGE, help="where the plot goes")
    arguments = parser.parse_args()
    runs = [json.loads(path.read_bytes()) for path in arguments.runs]
    cases = list({c["name"]: c for run in runs for c in run["cases"] if c["entrants"]}.values())
    print_tables(runs, cases)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    draw(cases, runs[0]["machine"]["processor"]).savefig(arguments.out, dpi=120)


if __name__ == "__main__":
    main()
