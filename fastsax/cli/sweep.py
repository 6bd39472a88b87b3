from typing import TYPE_CHECKING, Any

import click

from fastsax.base.names import plural
from fastsax.cli import options
from fastsax.cli.output import finish, percent, print_table, say

if TYPE_CHECKING:
    from fastsax.evaluation.sweep.scores import Sweep

_MOST_ROWS = 10


def _as_lists(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict:
    settings: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, values = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} has no value; write it as key=value")
        settings.setdefault(key, []).append(values)
    return settings


def _with_several_values(command: click.Command) -> click.Command:
    """Here a key of `--set` gathers its values, where other commands take the last."""
    [option] = [p for p in command.params if isinstance(p, click.Option) and p.name == "settings"]
    option.callback, option.metavar = _as_lists, "KEY=VALUES"
    option.help = (
        "Values of a setting: one, a list A,B or a range FIRST:LAST:STEP; repeatable. "
        "An unknown key lists them all."
    )
    return command


@_with_several_values
@click.command("sweep")
@click.argument("archive")
@click.argument("out")
@click.option(
    "--grid",
    type=click.Choice(["default", "thesis"], case_sensitive=False),
    help="Start from the method's default grid, or from the window thesis's, whose keys --set "
    "then replaces. [default: default, unless a --set has several values]",
)
@click.option(
    "--cv",
    multiple=True,
    default=["subject,kfold"],
    callback=lambda ctx, param, lists: ",".join(lists),
    metavar="A,B",
    help="Any of subject, kfold, holdout and personal. [default: subject,kfold]",
)
@click.option(
    "--folds",
    type=int,
    metavar="N",
    help="For every scheme. [default: one a subject; kfold 10; holdout 10 repeats; personal 3]",
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="For shuffling.")
@options.learning
@options.force
@options.scheduling
@options.json_output
def command(archive: str, out: str, **keywords: Any) -> None:
    """Evaluate a grid of settings, and write tables and plots.

    They go to the folder OUT. Run again, it does only the trials that are still missing.
    """
    from fastsax.evaluation.sweep import sweep

    result = sweep(archive, out, **keywords)
    finish(result.to_dict(), lambda: show_sweep(result), failed=result.failed)


def show_sweep(sweep: "Sweep") -> None:
    from fastsax.evaluation.sweep.grid import spell_value
    from fastsax.evaluation.sweep.scores import ranked

    keys = [key for key, values in sweep.grid.items() if len(values) > 1]
    scored = ranked(sweep.rows)
    schemes = list(dict.fromkeys(row["cv"] for row in scored))
    by_setting: dict[tuple, dict[str, Any]] = {}
    for row in scored:
        by_setting.setdefault(tuple(spell_value(row[key]) for key in keys), {})[row["cv"]] = row

    def cell(row: dict[str, Any] | None) -> str:
        return f"{percent(row['macro_f1'])} ({percent(row['smoothed_macro_f1'])})" if row else ""

    resumed = f", {sweep.resumed:,} of them done earlier" if sweep.resumed else ""
    say(
        f"{sweep.method}: {plural(len(sweep.rows) // len(sweep.cv), 'setting')} x "
        f"{plural(len(sweep.cv), 'scheme')}; {plural(len(scored), 'trial')} scored{resumed}.\n"
        f"Macro-F1 % (after smoothing), the best under cv={schemes[0]} first:\n"
    )
    print_table(
        [*keys, *schemes],
        [
            [*setting, *(cell(rows.get(scheme)) for scheme in schemes)]
            for setting, rows in list(by_setting.items())[:_MOST_ROWS]
        ],
        left=len(keys),
    )
    if len(by_setting) > 1:
        say("\nThe winner was picked by these same scores, so expect a little less on new data.")
    say(f"Tables and plots: {sweep.path}")
