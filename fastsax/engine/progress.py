"""A progress bar on stderr, when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]

_showing = ContextVar("showing", default=False)


@contextmanager
def progress_bar(title: str, total_work: float) -> Iterator[Advance]:
    """A bar inside another stays silent; the outer one speaks for it."""
    if _showing.get() or not sys.stderr.isatty():
        yield lambda work: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total_work)
        outside = _showing.set(True)
        try:
            yield lambda work: bar.advance(task, work)
        finally:
            _showing.reset(outside)
