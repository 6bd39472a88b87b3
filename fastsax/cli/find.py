from typing import Any

import click

from fastsax.cli import options
from fastsax.cli.output import finish, print_table, say

_MOST_PRINTED = 20


@click.command("find")
@click.argument("archive")
@click.argument("out")
@click.option(
    "--like",
    required=True,
    metavar="RECORDING:START_S-END_S",
    help="The movement to look for, in seconds from its recording's start.",
)
@click.option("--top", type=int, default=20, show_default=True, metavar="N", help="How many.")
@click.option(
    "--channels",
    multiple=True,
    metavar="A,B",
    help="Compare only these; globs such as 'acc_*' work. [default: all of that recording]",
)
@options.force
@options.scheduling
@options.json_output
def command(archive: str, out: str, channels: tuple[str, ...], **keywords: Any) -> None:
    """Find the stretches of an archive most like one movement.

    Writes matches.csv and matches.png to the folder OUT. Run again, it searches only the
    recordings that are new or have changed.
    """
    from fastsax.jobs.find import find

    found = find(archive, out, channels=",".join(channels) if channels else None, **keywords)

    def show() -> None:
        rows = [
            (r["recording"], r["subject"], *(f"{r[key]:.2f}" for key in list(r)[2:]))
            for r in found.rows[:_MOST_PRINTED]
        ]
        print_table(["recording", "subject", "start_s", "end_s", "distance"], rows, left=2)
        say(
            f"Searched {len(found.searched)} recordings, and {len(found.skipped)} were already "
            f"done. The best {len(found.rows)} are in {found.path}/matches.csv and matches.png."
        )

    finish(found.to_dict(), show, failed=found.failed)
