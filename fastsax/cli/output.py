"""Printing: JSON for programs, tables for people."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

_EXIT_PARTLY_FAILED = 1
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_UNWRAPPED_WIDTH = 10_000


def finish(document: Mapping[str, Any], show: Callable[[], None], *, failed: object = None) -> None:
    """Print the document under `--json`, else call `show`. A failed input means exit code 1."""
    ctx = click.get_current_context()
    if ctx.meta.get("json"):
        click.echo(json.dumps(document, indent=1, allow_nan=False))
    else:
        show()
    if failed:
        ctx.exit(_EXIT_PARTLY_FAILED)


def printable(text: str, encoding: str = "utf-8") -> str:
    """A name from a file must neither steer the terminal nor fail to encode."""
    shown = _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", *, end: str = "\n") -> None:
    click.echo(_for_stdout(text) + end, nl=False)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """The first `left` columns hold text; the others are figures."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for number, header in enumerate(headers):
        table.add_column(Text(_for_stdout(header)), justify="left" if number < left else "right")
    for row in rows:
        table.add_row(*(Text(_for_stdout(str(cell))) for cell in row))
    # A figure cut short to fit the window would be a wrong figure.
    Console(width=_UNWRAPPED_WIDTH).print(table)


def percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}"


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"


def _for_stdout(text: str) -> str:
    return printable(text, sys.stdout.encoding or "utf-8")
