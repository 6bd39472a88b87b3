from typing import Any

import click

from fastsax.cli import options
from fastsax.cli.info import show_model
from fastsax.cli.output import finish, say


@click.command("train")
@click.argument("archive")
@click.argument("model")
@options.learning
@options.force
@options.scheduling
@options.json_output
def command(
    archive: str,
    model: str,
    force: bool,
    scheduler: str | None,
    workers: int | None,
    **choices: Any,
) -> None:
    """Learn a model from an archive's labelled time.

    MODEL is the file to write; give it to `fastsax predict` or `fastsax run --model`. To know how
    well it will do on new people, use `fastsax evaluate` with the same flags.
    """
    from fastsax.jobs.study import Choices
    from fastsax.jobs.train import train_to_file

    trained, is_new = train_to_file(
        Choices(**choices).plan(archive), model, force, scheduler, workers
    )
    description = trained.to_dict()

    def show() -> None:
        say(f"Wrote {model}." if is_new else f"{model} is up to date.")
        show_model(description)

    finish(description | {"path": model, "skipped": not is_new}, show, failed=trained.failed)
