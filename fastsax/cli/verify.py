from typing import Any

import click

from fastsax.base.names import plural
from fastsax.cli import options
from fastsax.cli.output import finish, print_table, say

_UNITS_AND_CURES = {
    "archive": ("recording", "Run `fastsax ingest` on their sources again, which makes them anew."),
    "results": ("file", "Delete them, and run the command that made these results again."),
}


@click.command("verify")
@click.argument("path", metavar="ARCHIVE|RESULTS")
@options.scheduling
@options.json_output
def command(path: str, backend: str, **keywords: Any) -> None:
    """Name what is damaged in an archive or a results folder.

    It reads every stored byte. Damage means exit code 1.
    """
    from fastsax.jobs.verify import verify

    found = verify(path, **keywords)
    unit, cure = _UNITS_AND_CURES[found["fastsax_format"]]

    def show() -> None:
        say(f"{found['path']}: {plural(found['checked'], unit)}, {len(found['damaged'])} damaged.")
        if not found["complete"]:
            say("The run did not finish, so only what it has written so far was read.")
        if found["damaged"]:
            print_table(["damaged", "cause"], found["damaged"].items(), left=2)
            say(cure)

    finish(found, show, failed=found["damaged"])
