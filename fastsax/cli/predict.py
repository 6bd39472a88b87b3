from typing import Any

import click

from fastsax.cli import options
from fastsax.cli.info import show_results
from fastsax.cli.output import finish


@click.command("predict")
@click.argument("archive")
@click.argument("model")
@click.argument("results")
@click.option(
    "--epoch-s", type=float, metavar="S", help="Length of a row of epochs.csv. [default: 30]"
)
@click.option(
    "--non-wear-mg",
    type=float,
    metavar="MG",
    help="Still means a standard deviation under this on every axis; 0 is off. [default: 13]",
)
@click.option(
    "--non-wear-minutes",
    type=float,
    metavar="MIN",
    help="Still for this long means not worn. [default: 60]",
)
@click.option(
    "--time-zone",
    metavar="ZONE",
    help="Such as Europe/Berlin or +01:00, for the recordings that name no zone themselves.",
)
@options.force
@options.scheduling
@options.json_output
def command(archive: str, model: str, results: str, **keywords: Any) -> None:
    """Write each recording's activity timeline, and the tables, to a results folder.

    Run again, it does only what is still missing.
    """
    from fastsax.jobs.predict import predict

    given = {name: value for name, value in keywords.items() if value is not None}
    description = predict(archive, model, results, **given).to_dict()
    finish(description, lambda: show_results(description), failed=description["failed"])
