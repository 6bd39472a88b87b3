from typing import TYPE_CHECKING, Any

import click

from fastsax.base.names import plural
from fastsax.cli import options
from fastsax.cli.output import finish, percent, print_table, say

if TYPE_CHECKING:
    from fastsax.evaluation.scores import Evaluation

_TESTED_ON = {
    "subject": "on people it was not trained on",
    "kfold": "on shuffled pieces of the people it was trained on",
    "holdout": "on a random fifth of the pieces of the people it was trained on",
    "personal": "with each person's own model, on other parts of their time",
}


@click.command("evaluate")
@click.argument("archive")
@click.option(
    "--cv",
    type=click.Choice(list(_TESTED_ON), case_sensitive=False),
    default="subject",
    show_default=True,
    help="What is held out. Only subject tells how well it does on new people.",
)
@click.option(
    "--folds",
    type=int,
    metavar="N",
    help="How many. [default: one a subject; kfold 10; holdout 10 repeats; personal 3]",
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="For shuffling.")
@click.option(
    "--out", metavar="RESULTS", help="Also write the scores and timelines to this folder."
)
@options.learning
@options.force
@options.scheduling
@options.json_output
def command(archive: str, **keywords: Any) -> None:
    """Measure how well a method recognises the archive's activities.

    It leaves each subject out in turn, and scores what a model of the others says of them.
    """
    from fastsax.evaluation.evaluate import evaluate

    evaluation = evaluate(archive, **keywords)

    def show() -> None:
        show_scores(evaluation)
        say()
        show_classes(evaluation)

    finish(evaluation.to_dict(), show, failed=evaluation.failed)


def show_scores(evaluation: "Evaluation") -> None:
    say(
        f"{evaluation.method}, tested {_TESTED_ON[evaluation.cv]}: "
        f"{plural(len(evaluation.per_subject), 'subject')}, "
        f"{plural(len(evaluation.folds), 'fold')}, {plural(evaluation.pieces, 'piece')}\n"
    )
    stages = {"as classified": evaluation.to_dict(), "after smoothing": evaluation.smoothed}
    print_table(
        ["", "accuracy %", "macro-F1 %", "time right %"],
        [
            [stage, *(percent(scores[key]) for key in evaluation.smoothed)]
            for stage, scores in stages.items()
        ],
    )
    spread = evaluation.spread["accuracy"]
    if spread["ci95"]:
        low, high = map(percent, spread["ci95"])
        say(
            f"\nAccuracy by subject: {percent(spread['min'])} to {percent(spread['max'])}%, "
            f"mean {percent(spread['mean'])}% (95% interval {low} to {high})."
        )


def show_classes(evaluation: "Evaluation") -> None:
    numbers = [str(number + 1) for number in range(len(evaluation.activities))]
    names = [f"{n} {name}" for n, name in zip(numbers, evaluation.activities, strict=True)]
    print_table(
        ["activity", "precision %", "recall %", "F1 %", "pieces"],
        [
            [name, *(percent(scores[k]) for k in ("precision", "recall", "f1")), scores["support"]]
            for name, scores in zip(names, evaluation.per_class.values(), strict=True)
        ],
    )
    say()
    print_table(
        ["truth \\ verdict", *numbers],
        [
            [name, *(count or "." for count in row)]
            for name, row in zip(names, evaluation.confusion, strict=True)
        ],
    )
