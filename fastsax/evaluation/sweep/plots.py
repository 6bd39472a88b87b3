"""A sweep's plots, as PNG. Each key that varies gets a role: the x axis, dashes, colour or rows."""

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fastsax.evaluation.sweep.grid import STEP_KEYS, spell_value
from fastsax.evaluation.sweep.scores import HONEST_FIRST, Sweep

# Okabe and Ito's colours, which stay apart under colour blindness. Markers repeat the distinction.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^vDPX"
_DASHES = ("-", "--", ":", "-.")
_SCHEMES = {
    "subject": "unseen subjects",
    "personal": "personal models",
    "holdout": "shuffled holdout (flatters)",
    "kfold": "shuffled k-fold (flatters)",
}
_MOST_ROWS, _MOST_COLOURS, _MOST_ACTIVITIES = 6, 16, 48
_DPI = 110

Row = dict[str, Any]


@dataclass(frozen=True)
class _Role:
    """A key and its values. A role that no key took has the one value None."""

    key: str = ""
    values: Sequence[Any] = (None,)

    def place(self, row: Row) -> int:
        return self.values.index(row.get(self.key))

    def label(self, value: Any) -> str:
        if self.key == "cv":
            return _SCHEMES[value]
        if self.key in STEP_KEYS and not value:
            return "no overlap"
        return f"{self.key}={spell_value(value)}"

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)


class _Roles:
    """Hands out each varying key once. Those that are left stay at the best row's values."""

    def __init__(self, sweep: Sweep) -> None:
        self._best = sweep.best
        self._left = [_Role(key, values) for key, values in sweep.grid.items() if len(values) > 1]
        self._left.sort(key=lambda role: -len(role.values))

    def take_x(self) -> _Role:
        def fitness(role: _Role) -> tuple[bool, ...]:
            return role.key == "window_s", role.key not in STEP_KEYS, role.is_numeric

        return self._take(sorted(self._left, key=fitness, reverse=True))

    def take(self, most_values: int, keys: Sequence[str] | None = None) -> _Role:
        fitting = [role for role in self._left if len(role.values) <= most_values]
        return self._take([role for role in fitting if keys is None or role.key in keys])

    def held(self, rows: Sequence[Row]) -> list[Row]:
        return [r for r in rows if all(r[k.key] == self._best[k.key] for k in self._left)]

    def note(self) -> str:
        held = ", ".join(role.label(self._best[role.key]) for role in self._left)
        return f", at the best setting's {held}" if held else ""

    def _take(self, candidates: Sequence[_Role]) -> _Role:
        if not candidates:
            return _Role()
        self._left.remove(candidates[0])
        return candidates[0]


def plot_scores(sweep: Sweep) -> bytes:
    """Macro-F1, with the schemes side by side on one scale."""
    roles, schemes = _Roles(sweep), _schemes(sweep)
    x, dash = roles.take_x(), roles.take(len(_DASHES), STEP_KEYS)
    colour, band = roles.take(_MOST_COLOURS), roles.take(_MOST_ROWS)
    dash = dash if dash.key else roles.take(len(_DASHES))
    smoothed = _only_smoothing_varies(sweep)

    size = max(4.4 * len(schemes.values), 6.5), 2.6 * len(band.values) + 1.4
    figure = Figure(size, layout="constrained")
    panels = figure.subplots(
        len(band.values), len(schemes.values), sharex=True, sharey=True, squeeze=False
    )
    by_panel = defaultdict(list)
    for row in roles.held(sweep.rows):
        by_panel[band.place(row), schemes.place(row)].append(row)
    for (i, j), rows in by_panel.items():
        parts = [role.label(role.values[at]) for role, at in ((schemes, j), (band, i)) if role.key]
        _draw(panels[i, j], rows, "smoothed_" * smoothed + "macro_f1", x, colour, dash)
        panels[i, j].set_title(", ".join(parts), fontsize=10, parse_math=False)
    for panel in panels[:, 0]:
        panel.set_ylabel("macro-F1 (%)")
    for panel in panels[-1]:
        panel.set_xlabel(_axis_name(x))
    title = f"{sweep.method}: macro-F1{' after smoothing' * smoothed}{roles.note()}"
    return _finish(figure, title, colour, dash)


def plot_activities(sweep: Sweep) -> bytes:
    """One panel for each activity, the hardest first."""
    roles = _Roles(sweep)
    x, dash, colour = roles.take_x(), roles.take(len(_DASHES), STEP_KEYS), _schemes(sweep)
    by_activity, at_best = defaultdict(list), {}
    for row in roles.held(sweep.per_activity):
        by_activity[row["activity"]].append(row)
        if all(row[key] == sweep.best[key] for key in (*sweep.grid, "cv")):
            at_best[row["activity"]] = row["f1"] or 0
    names = sorted(by_activity, key=lambda name: at_best.get(name, 0))[:_MOST_ACTIVITIES]

    columns = len(names) if len(names) < 5 else max(math.ceil(math.sqrt(len(names) * 1.4)), 3)
    lines = math.ceil(len(names) / columns)
    figure = Figure((max(2.3 * columns, 6.5), 1.9 * lines + 1.4), layout="constrained")
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for panel, name in zip(panels, names, strict=False):
        _draw(panel, by_activity[name], "f1", x, colour, dash)
        panel.set_title(
            name if len(name) < 28 else f"{name[:25]}...", fontsize=10, parse_math=False
        )
    for panel in panels[len(names) :]:
        panel.remove()
    for panel in panels[: len(names)][-columns:]:
        panel.xaxis.set_tick_params(labelbottom=True)
        panel.set_xlabel(_axis_name(x))
    for panel in panels[::columns]:
        panel.set_ylabel("F1 (%)")
    which = "activity" if len(names) == len(by_activity) else f"activity (the {len(names)} hardest)"
    return _finish(figure, f"{sweep.method}: F1 per {which}{roles.note()}", colour, dash)


def _schemes(sweep: Sweep) -> _Role:
    return _Role("cv", sorted(sweep.cv, key=HONEST_FIRST.index))


def _only_smoothing_varies(sweep: Sweep) -> bool:
    rows = [row for row in sweep.rows if row["cv"] == sweep.best["cv"] and row["error"] is None]
    raw, smoothed = ({row[score] for row in rows} for score in ("macro_f1", "smoothed_macro_f1"))
    return len(raw) == 1 < len(smoothed)


def _axis_name(x: _Role) -> str:
    return "window size (s)" if x.key == "window_s" else x.key


def _draw(panel: Axes, rows: list[Row], score: str, x: _Role, colour: _Role, dash: _Role) -> None:
    """A setting without a score leaves a gap in its line."""
    places = list(x.values if x.is_numeric else range(len(x.values)))
    lines: dict[tuple[int, int], dict[float, float]] = defaultdict(
        lambda: dict.fromkeys(sorted(places), math.nan)
    )
    for row in rows:
        if row[score] is not None:
            lines[colour.place(row), dash.place(row)][places[x.place(row)]] = 100 * row[score]
    for (hue, dashes), points in lines.items():
        style = _style(colour, hue, dashes)
        if not x.is_numeric:
            style["linestyle"] = "none"
        size = (2.5 if len(places) > 12 else 4) if x.is_numeric else 7
        panel.plot(list(points), list(points.values()), markersize=size, **style)
    if not x.is_numeric:
        names = [spell_value(value) if x.key else "" for value in x.values]
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(names)) > 18 else {}
        panel.set_xticks(places, names, parse_math=False, **tilt)
        panel.set_xlim(-0.5, len(places) - 0.5)
    else:
        whole = all(float(place).is_integer() for place in places)
        panel.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    panel.grid(color="0.9")
    panel.spines[["top", "right"]].set_visible(False)


def _style(colour: _Role, hue: int, dashes: int) -> dict[str, Any]:
    count = len(colour.values)
    shade = _COLOURS[hue] if count <= len(_COLOURS) else colormaps["viridis"](0.9 * hue / count)
    return {
        "color": shade,
        "marker": _MARKERS[hue % len(_MARKERS)],
        "markerfacecolor": "white" if dashes % 2 else shade,
        "linestyle": _DASHES[dashes],
        "linewidth": 1.3,
    }


def _finish(figure: Figure, title: str, colour: _Role, dash: _Role) -> bytes:
    handles = [
        Line2D([], [], label=colour.label(value), **_style(colour, hue, 0))
        for hue, value in enumerate(colour.values if colour.key else ())
    ]
    for dashes, value in enumerate(dash.values if dash.key else ()):
        grey: dict[str, Any] = {"color": "0.3", "markerfacecolor": "white" if dashes % 2 else "0.3"}
        handles.append(Line2D([], [], label=dash.label(value), **_style(colour, 0, dashes) | grey))
    width = figure.get_figwidth()
    if handles:
        widest = max(len(str(handle.get_label())) for handle in handles)
        fitting = max(int(width / (0.8 + 0.07 * widest)), 1)
        columns = math.ceil(len(handles) / math.ceil(len(handles) / fitting))
        legend = figure.legend(
            handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    figure.suptitle(textwrap.fill(title, int(11 * width)), fontsize=11, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables spell such names.
        figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return image.getvalue()
