import dataclasses
import shlex
from typing import Any

import click

from fastsax.base.names import plural
from fastsax.cli import options
from fastsax.cli.ingest import naming, reading, show_ignored
from fastsax.cli.output import duration, finish, print_table, say
from fastsax.cli.predict import measuring, place

_FIGURES = {
    "steps": ("steps a day", "{:,.0f}", 1),
    "moderate_or_vigorous_s": ("moderate or vigorous, minutes a day", "{:.0f}", 60),
    "enmo_mg": ("ENMO, mg", "{:.1f}", 1),
    "sleep_s": ("estimated sleep, hours a night", "{:.1f}", 3600),
}


@click.command("run")
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@click.argument("out")
@place
@naming
@click.option("--model", metavar="MODEL", help="A file from `fastsax train`. [default: ready]")
@measuring
@reading
@options.force
@options.scheduling
@options.json_output
def command(sources: tuple[str, ...], out: str, **keywords: Any) -> None:
    """From device files to activities, steps, sleep and a report.

    A SOURCE is a file, a folder, a zip file or a glob; no labels are needed. OUT gets report.html,
    results/ with the tables, and archive.zarr. Run again, it takes in new files and does only
    what is still missing.

    \b
      fastsax run files/ out
      fastsax run files/ out --pattern '{subject}/*.cwa' --place wrist
    """
    if not sources:
        raise click.UsageError("give at least one SOURCE, and then the folder OUT")
    from fastsax.pipeline.run import run_all
    from fastsax.results.folder import ResultsFolder, options_of
    from fastsax.results.headline import headline

    given = {name: value for name, value in keywords.items() if value is not None}
    ran = run_all(list(sources), out, **given)
    folder = ResultsFolder(ran.results)
    figures = headline(folder)

    def show() -> None:
        show_ignored(ran.ingested.ignored)
        chosen = options_of(folder.manifest)
        rule = f"{chosen.valid_days:g} days of {chosen.valid_hours:g} worn hours"
        _show_figures(figures, len(ran.results.failed), rule)
        say(f"\nTables: {shlex.quote(ran.results.path)}\nReport: {shlex.quote(ran.report)}")

    document = {
        "ingest": dataclasses.asdict(ran.ingested),
        "results": ran.results.to_dict(),
        "report": ran.report,
        "figures": figures,
        "failed": ran.results.failed,
        "ignored": ran.ingested.ignored,
    }
    finish(document, show, failed=ran.results.failed)


def _show_figures(figures: dict[str, Any], failed: int, rule: str) -> None:
    places = ", ".join(f"{count:,} {name}" for name, count in figures["places"].items())
    say(
        f"{plural(figures['recordings'], 'recording')} of {plural(figures['subjects'], 'subject')}"
        f", {duration(figures['worn_s'])} worn"
        + (f". Place: {places}" if places else "")
        + (f". {plural(failed, 'input')} failed" if failed else "")
        + ".\n"
    )
    print_table(
        ["activity", "time", "steps"],
        [
            [name, duration(row["duration_s"]), f"{row['steps']:,}" if row["steps"] else ""]
            for name, row in figures["activities"].items()
        ],
    )
    if figures["included"] is None:
        return
    say(f"\nIncluded: {plural(figures['included'], 'subject')} with {rule}.")
    if figures["quartiles"]:
        say()
        rows, columns = [], 2 if figures["included"] == 1 else 3
        for name, quartiles in figures["quartiles"].items():
            title, form, unit = _FIGURES[name]
            low, median, high = (form.format(value / unit) for value in quartiles)
            rows.append([title, median, f"{low} to {high}"][:columns])
        print_table(["", "median", "middle half"][:columns], rows)
