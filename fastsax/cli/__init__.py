"""The `fastsax` command, which only parses and prints.

Commands import their jobs inside their bodies, so that `--help` loads nothing heavy.
"""

import logging
import os
import sys
from importlib import import_module

import click

from fastsax.base.errors import InputError, RunError, log
from fastsax.base.version import __version__
from fastsax.cli.output import printable

_COMMANDS = (
    *("run", "demo", "ingest", "predict", "report", "info", "verify"),
    *("train", "evaluate", "sweep", "find", "bench"),
)
_EXIT_UNUSABLE = 2
_EXIT_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> None:
        handler = _ToStderr()
        log.addHandler(handler)
        try:
            super().invoke(ctx)
        except (InputError, RunError) as error:
            _fail(ctx, str(error))
        except BrokenPipeError:
            raise
        except MemoryError:
            _fail(ctx, "out of memory; use fewer workers or a larger machine, and run it again")
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _fail(ctx, f"{where}{error.strerror or error}; mend that and run the command again")
        except KeyboardInterrupt:
            click.echo("Interrupted. Run the same command again to go on.", err=True)
            # Every write is atomic, so there is no need to wait for the running tasks.
            os._exit(_EXIT_INTERRUPTED)
        finally:
            log.removeHandler(handler)


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress bar swaps the stream to keep messages above itself.
        print(f"{record.levelname.lower()}: {printable(record.getMessage())}", file=sys.stderr)


def _fail(ctx: click.Context, message: str) -> None:
    click.echo(f"error: {printable(message)}", err=True)
    if ctx.meta.get("json"):
        import json

        click.echo(json.dumps({"error": message}))
    ctx.exit(_EXIT_UNUSABLE)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fastsax")
def main() -> None:
    """Turn wearable motion recordings into activities, steps and sleep.

    \b
    With device files and no labels:  fastsax run files/ out
    With labels of your own:          fastsax ingest, evaluate, train, predict

    Exit codes: 0 done; 1 some inputs failed and the rest is done; 2 bad usage or nothing usable.
    """
