from collections.abc import Iterator, Mapping
from typing import Any

import click

from fastsax.base.errors import InputError
from fastsax.cli import options
from fastsax.cli.output import finish, print_table, say


@click.command("bench")
@click.argument("words", nargs=-1, metavar="[NAME]...")
@click.option("--list", "only_list", is_flag=True, help="Name the cases and time nothing.")
@click.option("--jobs", is_flag=True, help="Time whole jobs on synthetic data, not the kernels.")
@click.option(
    "--days",
    type=click.FloatRange(0.01, 31),
    default=7,
    show_default=True,
    help="Length of the recording for --jobs. Each day takes about 0.5 GB of memory.",
)
@click.option(
    "--seconds",
    type=click.FloatRange(0, 60),
    default=0.3,
    show_default=True,
    help="Time to spend on each entrant of a case, beyond its first three turns.",
)
@options.json_output
def command(
    words: tuple[str, ...], only_list: bool, jobs: bool, days: float, seconds: float
) -> None:
    """Time the kernels beside NumPy and the installed peers.

    With NAME, only the cases whose name holds one of them; the slow `compat` cases run only when
    named. Answers are compared before they are timed, and one that differs means exit code 1.
    """
    from fastsax.bench import all_benchmarks
    from fastsax.bench.harness.timing import machine, measure, targets

    if jobs:
        from fastsax.bench.jobs import job_benchmarks

        benchmarks = job_benchmarks(days)
    else:
        benchmarks = all_benchmarks()
    for word in words:
        if not any(word.lower() in benchmark.name.lower() for benchmark in benchmarks):
            raise InputError(f"no case has {word!r} in its name; `fastsax bench --list` names them")
    chosen = [b for b in benchmarks if any(w.lower() in b.name.lower() for w in words)]
    if not words:
        chosen = [b for b in benchmarks if only_list or not b.name.startswith("compat ")]
    if only_list:
        names = [benchmark.name for benchmark in chosen]
        finish({"names": names}, lambda: say("\n".join(names)))
        return
    cases = []
    for number, benchmark in enumerate(chosen, 1):
        click.echo(f"[{number}/{len(chosen)}] {benchmark.name}", err=True)
        cases.append(measure(benchmark, seconds))
    document = {"machine": machine(), "cases": cases, "targets": targets(cases)}
    finish(document, lambda: _show(document), failed=any(case["disagreed"] for case in cases))


def _show(document: Mapping[str, Any]) -> None:
    machine, cases = document["machine"], document["cases"]
    say(f"{machine['processor']}, {machine['cpus']} CPUs, {machine['system']}")
    say(", ".join(f"{name} {version}" for name, version in machine["versions"].items()) + "\n")
    rows = [row for case in cases for row in _rows(case)]
    print_table(["case", "per second", "spread", "ratio", "must", "aim"], rows)
    if document["targets"]:
        say()
        rows = [[row["target"], _ratio(row), *_verdicts(row)] for row in document["targets"]]
        print_table(["target", "ratio", "must", "aim"], rows)
    say(
        "\nCases on one thread count processor time; new processes and all threads, the wall clock."
        "\nEach figure is the best turn; spread is how much longer the median took. Ratio is how"
        "\nmany times faster fastsax is, or beside a mere read, how many times longer it takes."
    )
    if absent := sorted({name for case in cases for name in case["not_installed"]}):
        say(f"Not installed: {', '.join(absent)}")
    for case in cases:
        for name, cause in (case["disagreed"] | case["crashed"]).items():
            say(f"Not timed: {name} on {case['name']}: {cause}")


def _rows(case: Mapping[str, Any]) -> Iterator[list[str]]:
    yield [case["name"], case["unit"], "", "", "", ""]
    for number, entrant in enumerate(case["entrants"]):
        yield [
            f"  {entrant['name']}",
            _rate(entrant["per_s"]),
            f"{entrant['spread']:.0%}",
            _ratio(entrant) if number else "",
            *_verdicts(entrant),
        ]


def _rate(per_second: float) -> str:
    size, prefix = next(((s, p) for s, p in ((1e6, " M"), (1e3, " k")) if per_second >= s), (1, ""))
    return f"{per_second / size:,.{2 if per_second < 100 * size else 0}f}{prefix}"


def _ratio(entrant: Mapping[str, Any]) -> str:
    return f"{entrant['ratio']:,.{2 if entrant['ratio'] < 10 else 0}f}"


def _verdicts(entrant: Mapping[str, Any]) -> Iterator[str]:
    for level in ("must", "aim"):
        target, met = entrant[level], entrant[f"meets_{level}"]
        yield "" if target is None else f"{target:g} {'met' if met else 'MISSED'}"
