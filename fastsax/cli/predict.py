from typing import Any

import click

from fastsax.cli import options
from fastsax.cli.info import show_results
from fastsax.cli.output import finish


@click.command("predict")
@click.argument("archive")
@click.argument("model")
@click.argument("results")
@options.force
@options.scheduling
@options.json_output
def command(archive: str, model: str, results: str, **keywords: Any) -> None:
    """Write each recording's activity timeline to a results folder.

    Run again, it does only what is still missing.
    """
    from fastsax.engine.predict import predict

    description = predict(archive, model, results, **keywords).to_dict()
    finish(description, lambda: show_results(description), failed=description["failed"])
