"""What every figure needs of matplotlib, which loads only when one is drawn."""

from typing import TYPE_CHECKING, Any

from fastsax.plot._look import HEAT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: "Axes | None", width_in: float, height_in: float) -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width_in, height_in), layout="constrained")[1]


def heat_map() -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("fastsax", HEAT)


def literal(name: str) -> str:
    """Matplotlib would typeset what stands between dollar signs as a formula."""
    return name.replace("$", r"\$")


def legend_beside(ax: "Axes", handles: list[Any], names: list[str]) -> None:
    # Set afterwards, because a legend may drop the names that start with an underscore.
    legend = ax.legend(
        handles, [" "] * len(names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(name))
