import dataclasses

import click

from fastsax.cli import options
from fastsax.cli.output import finish, say


@click.command("report")
@click.argument("results")
@click.argument("out", metavar="OUT.html")
@options.force
@options.json_output
def command(results: str, out: str, force: bool) -> None:
    """Make one web page of a results folder.

    RESULTS is from `fastsax predict` or `fastsax evaluate --out`. The page works offline, on a
    phone and in print.
    """
    from fastsax.report.page import write_report

    written = write_report(results, out, force=force)
    message = f"{out} is up to date." if written.skipped else f"Wrote {out}; open it in a browser."
    finish(dataclasses.asdict(written), lambda: say(message))
