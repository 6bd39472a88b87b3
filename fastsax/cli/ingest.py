import dataclasses
import os
from typing import Any

import click

from fastsax.base.names import plural
from fastsax.cli import options
from fastsax.cli.output import duration, finish, say
from fastsax.readers.options import DATE_ORDERS, GRAVITY, LAYOUTS

_MOST_IGNORED = 10


def _choice(choices: tuple[str, ...]) -> click.Choice:
    return click.Choice(choices, case_sensitive=False)


naming = options.together(
    click.option(
        "--pattern",
        metavar="P",
        help="Take subject and activity from paths like '{subject}/{activity}.csv'.",
    ),
    click.option("--subject", metavar="ID", help="Who wore the sensor in all of these files."),
    click.option("--time-zone", metavar="ZONE", help="Such as Europe/Berlin or +01:00."),
    click.option(
        "--join", is_flag=True, help="Make one recording of a subject's successive files."
    ),
)
reading = options.together(
    click.option("--labels", metavar="CSV", help="A table of start, end and activity."),
    click.option("--rate", type=float, metavar="HZ", help="For files without times or a rate."),
    click.option("--acc-unit", metavar="U", help="g, mg, m/s2, or counts such as g/64."),
    click.option("--gyro-unit", metavar="U", help="rad/s or deg/s."),
    click.option("--time-unit", metavar="U", help="Of a numeric time column: s, ms, us or ns."),
    click.option("--gravity", type=_choice(GRAVITY), help="Whether acceleration has gravity."),
    click.option(
        "--columns",
        metavar="LIST",
        help="In order (time,acc_x,acc_y,acc_z,-,label), or by name or number (time=T,acc_x=2).",
    ),
    click.option("--date-order", type=_choice(DATE_ORDERS), help="For dates like 03/04/2024."),
    click.option("--encoding", metavar="NAME", help="Of text that is not Unicode, such as cp1250."),
    click.option(
        "--layout", type=_choice(LAYOUTS), help="Read only this public data set. [default: auto]"
    ),
)


@click.command("ingest")
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@click.argument("archive")
@click.option("--dry-run", is_flag=True, help="Show how each file would be read; write nothing.")
@naming
@reading
@click.option("--chunk-samples", type=int, metavar="N", help="Samples in a stored chunk.")
@options.force
@options.scheduling
@options.json_output
def command(sources: tuple[str, ...], archive: str, backend: str, **keywords: Any) -> None:
    """Read recordings into an archive.

    A SOURCE is a file, a folder, a zip file or a glob. The flags supply what a file does not
    tell. What the archive holds already is skipped, and one bad file does not stop the others.

    \b
      fastsax ingest --dry-run files/
      fastsax ingest files/ study.zarr --pattern '{subject}/{activity}.csv'
    """
    if not sources and not keywords["dry_run"]:
        raise click.UsageError("give at least one SOURCE, and then the ARCHIVE")
    from fastsax.jobs.ingest import ingest

    given = {name: value for name, value in keywords.items() if value is not None}
    if keywords["dry_run"] and (not sources or _is_a_source(archive)):
        done = ingest([*sources, archive], None, **given)
    else:
        done = ingest(list(sources), archive, **given)

    def show() -> None:
        for recording in done.previews:
            _show_preview(recording)
        show_ignored(done.ignored)
        if keywords["dry_run"]:
            readable = plural(len(done.previews), "recording")
            say(f"{readable} can be read, {len(done.failed)} failed. Nothing was written.")
        else:
            changed = {"extended": done.extended, "corrected": done.corrected}
            among = ", ".join(f"{len(ids)} {how}" for how, ids in changed.items() if ids)
            say(
                f"{done.archive}: {plural(len(done.added), 'recording')} added"
                f"{f' ({among})' if among else ''}, "
                f"{len(done.skipped)} already there, {len(done.failed)} failed."
            )

    finish(dataclasses.asdict(done), show, failed=done.failed)


def show_ignored(ignored: dict[str, str]) -> None:
    for path, cause in list(ignored.items())[:_MOST_IGNORED]:
        say(f"ignored {path}: {cause}")
    if len(ignored) > _MOST_IGNORED:
        say(f"ignored {plural(len(ignored) - _MOST_IGNORED, 'more file')}; --json lists them all")


def _is_a_source(path: str) -> bool:
    names = os.listdir(path) if os.path.isdir(path) else []
    return os.path.isfile(path) or bool(names and "zarr.json" not in names)


def _show_preview(recording: dict[str, Any]) -> None:
    files, samples, rate_hz = recording["files"], recording["samples"], recording["rate_hz"]
    gravity = "included" if recording["gravity_included"] else "removed"
    rows = [
        ("from", ", ".join(files[:3]) + (f" and {len(files) - 3} more" if files[3:] else "")),
        ("read as", recording["reader"]),
        ("subject", recording["subject"]),
        ("start", " ".join(filter(None, [recording["start_time"], recording["time_zone"]]))),
        ("length", f"{duration(samples / rate_hz)}, {plural(samples, 'sample')} at {rate_hz:g} Hz"),
        (
            "with NaN",
            recording["missing_samples"] and plural(recording["missing_samples"], "sample"),
        ),
        ("channels", f"{', '.join(recording['channels'])}; gravity {gravity}"),
        ("activities", ", ".join(recording["activities"])),
        *(("note", note) for note in dict.fromkeys(recording["conversions"] + recording["notes"])),
    ]
    say(recording["id"])
    for heading, text in rows:
        if text:
            say(f"  {heading:<10}  {text}")
