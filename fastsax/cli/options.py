"""Flags that several commands share. Each arrives as the job's keyword of the same name."""

from collections.abc import Callable
from typing import Any

import click

from fastsax.methods import DEFAULT_METHOD, METHODS
from fastsax_kernels import BACKENDS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _remember_json(ctx: click.Context, param: click.Parameter, value: bool) -> None:
    ctx.meta["json"] = value


def _as_settings(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} has no value; write it as key=value")
    return dict(pair.split("=", 1) for pair in pairs)


def _joined(ctx: click.Context, param: click.Parameter, lists: tuple[str, ...]) -> str | None:
    return ",".join(lists) if lists else None


json_output = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    callback=_remember_json,
    help="Print one JSON object instead of tables.",
)
force = click.option(
    "--force", is_flag=True, help="Make the output afresh, replacing what is there."
)
backend = click.option(
    "--backend",
    type=click.Choice(list(BACKENDS), case_sensitive=False),
    default="numba",
    show_default=True,
    help="The tuned kernels, or their plain reference.",
)
scheduling = together(
    click.option(
        "--workers",
        type=int,
        metavar="N",
        help="Threads, processes or SLURM workers. [default: all cores]",
    ),
    click.option(
        "--scheduler",
        metavar="S",
        help="threads, processes, sync, slurm or tcp://host:port. [default: threads]",
    ),
    backend,
)
learning = together(
    click.option(
        "--method",
        type=click.Choice(list(METHODS), case_sensitive=False),
        help=f"How to cut, describe and classify. [default: {DEFAULT_METHOD}]",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_as_settings,
        help="A setting of the method; repeatable. An unknown key lists them all.",
    ),
    click.option(
        "--activities", multiple=True, metavar="A,B", callback=_joined, help="Use only these."
    ),
    click.option(
        "--channels",
        multiple=True,
        metavar="A,B",
        callback=_joined,
        help="Use only these; globs such as 'acc_*' work.",
    ),
    click.option(
        "--merge", multiple=True, metavar="NEW=A,B", help="Make one class of several; repeatable."
    ),
)
