from typing import Any

import click

from fastsax.base.channels import PLACES
from fastsax.cli import options
from fastsax.cli.info import show_results
from fastsax.cli.output import finish

place = click.option(
    "--place",
    type=click.Choice(["auto", *PLACES], case_sensitive=False),
    help="Where the sensors were worn. [default: auto, for each recording]",
)
measuring = options.together(
    click.option(
        "--valid-hours", type=float, metavar="H", help="Worn hours of a valid day. [default: 16]"
    ),
    click.option(
        "--valid-days", type=int, metavar="N", help="Valid days to include a subject. [default: 3]"
    ),
    click.option(
        "--intensity-mg",
        metavar="A,B,C",
        help="Acceleration (ENMO) at which light, moderate and vigorous begin. "
        "[default: 40,100,400]",
    ),
    click.option(
        "--epoch-s", type=float, metavar="S", help="Length of a row of epochs.csv. [default: 30]"
    ),
    click.option(
        "--non-wear-rule",
        type=click.Choice(["frames", "ggir"], case_sensitive=False),
        help="frames is exact to 10 s; ggir matches studies made with GGIR. [default: frames]",
    ),
    click.option(
        "--non-wear-mg",
        type=float,
        metavar="MG",
        help="Still means a standard deviation under this; 0 is off. [default: 13]",
    ),
    click.option(
        "--non-wear-minutes",
        type=float,
        metavar="MIN",
        help="Still for this long means not worn. [default: 60]",
    ),
    click.option(
        "--calibration/--no-calibration",
        default=None,
        help="Correct each sensor's gain and offset. [default: on]",
    ),
    click.option(
        "--unknown",
        type=float,
        metavar="SHARE",
        help="With a fusion model, call unfamiliar movement `unknown`, at the cost of about this "
        "share of the familiar, such as 0.05.",
    ),
)


@click.command("predict")
@click.argument("archive")
@click.argument("model")
@click.argument("results")
@place
@click.option(
    "--time-zone",
    metavar="ZONE",
    help="Such as Europe/Berlin or +01:00, for the recordings that name no zone themselves.",
)
@measuring
@options.force
@options.scheduling
@options.json_output
def command(archive: str, model: str, results: str, **keywords: Any) -> None:
    """Write an archive's timelines and tables to a results folder.

    MODEL is `ready`, which comes with fastsax, or a file from `fastsax train`. Run again, it does
    only what is still missing.

    \b
      fastsax predict study.zarr ready results --place wrist
    """
    from fastsax.jobs.predict import predict

    given = {name: value for name, value in keywords.items() if value is not None}
    description = predict(archive, model, results, **given).to_dict()
    finish(description, lambda: show_results(description), failed=description["failed"])
