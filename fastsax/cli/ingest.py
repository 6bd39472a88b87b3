import dataclasses
from typing import Any

import click

from fastsax.cli import options
from fastsax.cli.output import finish, plural, say


@click.command("ingest")
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.argument("archive")
@click.option("--layout", default="auto", show_default=True, help="A public data set's layout.")
@click.option("--chunk-samples", type=int, metavar="N", help="Samples in a stored chunk.")
@options.force
@options.scheduling
@options.json_output
def command(sources: tuple[str, ...], archive: str, backend: str, **keywords: Any) -> None:
    """Read recordings into an archive.

    What the archive holds already is skipped, and one bad file does not stop the others.
    """
    from fastsax.engine.ingest import ingest

    given = {name: value for name, value in keywords.items() if value is not None}
    done = ingest(list(sources), archive, **given)

    def show() -> None:
        say(
            f"{done.archive}: {plural(len(done.added), 'recording')} added, "
            f"{len(done.skipped)} already there, {len(done.failed)} failed."
        )

    finish(dataclasses.asdict(done), show, failed=done.failed)
