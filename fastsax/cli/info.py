from collections.abc import Mapping
from typing import Any

import click

from fastsax.base.names import listing, plural
from fastsax.cli import options
from fastsax.cli.output import duration, finish, print_table, say

_MOST_ROWS = 20


@click.command("info")
@click.argument("path", metavar="ARCHIVE|MODEL|RESULTS")
@options.json_output
def command(path: str) -> None:
    """Say what an archive, a model or a results folder holds."""
    from fastsax.jobs.describe import describe

    description = describe(path)
    show = {"archive": show_archive, "model": show_model, "results": show_results}
    finish(description, lambda: show[description["fastsax_format"]](description))


def archive_summary(archive: Mapping[str, Any]) -> str:
    return (
        f"{plural(len(archive['recordings']), 'recording')} of "
        f"{plural(len(archive['subjects']), 'subject')}, {duration(archive['duration_s'])} in all"
    )


def show_archive(archive: Mapping[str, Any]) -> None:
    recordings = archive["recordings"]
    say(f"Archive {archive['path']}: {archive_summary(archive)}")
    if recordings:
        say(f"Channels: {listing(dict.fromkeys(c for r in recordings for c in r['channels']))}\n")
        print_table(
            ["recording", "subject", "start", "rate Hz", "length", "channels"],
            [
                [
                    *(r["id"], r["subject"], r["start_time"] or "unknown", f"{r['rate_hz']:g}"),
                    *(duration(r["duration_s"]), len(r["channels"])),
                ]
                for r in recordings[:_MOST_ROWS]
            ],
            left=3,
        )
    if len(recordings) > _MOST_ROWS:
        say(f"and {len(recordings) - _MOST_ROWS} more; --json lists them all")
    if archive["labelled_s"]:
        say()
        rows = [[name, duration(seconds)] for name, seconds in archive["labelled_s"].items()]
        print_table(["activity", "labelled"], rows)
    _show_failed(archive["failed"])


def show_model(model: Mapping[str, Any]) -> None:
    from fastsax.methods.settings import spell

    training = model["training"]
    say(
        f"Model: {model['method']} at {model['rate_hz']:g} Hz, from "
        f"{plural(training['recordings'], 'recording')} of "
        f"{plural(training['subjects'], 'subject')}"
    )
    gravity = "with" if model["gravity_included"] else "without"
    say(f"Channels: {listing(model['channels'])} (acceleration {gravity} gravity)")
    say("Settings: " + " ".join(f"{key}={spell(v)}" for key, v in model["settings"].items()) + "\n")
    print_table(["activity", "pieces"], training["pieces"].items())


def show_results(results: Mapping[str, Any]) -> None:
    unit = "trial" if "trials" in results else "recording"
    say(
        f"Results {results['path']}: {len(results['finished'])} of "
        f"{plural(len(results[unit + 's']), unit)} done with {results['model']['method']}"
    )
    if results["complete"]:
        say(f"Files: {listing(results['files'])}")
    else:
        say(f"Unfinished, so without tables. Run `fastsax {results['job']}` again to go on.")
    _show_failed(results["failed"])


def _show_failed(failed: Mapping[str, str]) -> None:
    if failed:
        say()
        print_table(["failed", "cause"], failed.items(), left=2)
