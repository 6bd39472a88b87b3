"""What a column holds, judged by its name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

from fastsax.base.errors import InputError
from fastsax.readers.spellings.units import Unit, parse_unit
from fastsax.readers.step1_cells.cells import plain

_SENSOR_WORDS = {
    "acc": "acc(?:el(?:eromet(?:er|re)|erations?|erazione)?|l|e)?|beschleunigung(?:ssensor)?"
    "|accélération|accéléromètre|aceleraci[oó]n|aceler[oó]metro|aceleração|versnelling|g ?force",
    "gravity": "grav(?:ity|itation)?|schwerkraft",
    "gyro": "gyr(?:o(?:scope|scoop|skop|meter| ?rotation)?)?|girosc[oó]pio|rotation ?rate"
    "|ang(?:ular)? ?(?:vel(?:ocity)?|rate|speed)|drehrate|winkelgeschwindigkeit",
    "mag": "mag(?:n|netometer|netic(?: ?field)?|netfeld)?",
}
_SENSORS = {
    kind: re.compile(rf"(?:{words})(?=[xyz]?\b|\d|uncal|data\b)")
    for kind, words in _SENSOR_WORDS.items()
}
_LETTERS = {
    **dict.fromkeys(("a", "ac", "gf", "g f"), "acc"),
    **dict.fromkeys(("g", "gy", "w"), "gyro"),
    **dict.fromkeys(("m", "b"), "mag"),
}
_GRAVITY_FREE = re.compile(
    r"(?:lin[eé]a(?:re?|ire|l)|\blin|user|free|dynamic|earth|(?:without|ohne|no) g(?:ravity)?)\b"
)
_SECOND_CHOICE = re.compile(r"\b(?:uncal(?:ibrated)?|wr|wide range|high ?g)\b")
_FILLER = re.compile(
    r"\b(?:axis|achse|cal|calibrated|raw|ln|low noise|total|values?|data|list|array|sensor|motion"
    r"|accelerometer|(?:with|mit) g(?:ravity)?)\b"
)
_BODY = re.compile(
    "back|thigh|wrist|ankle|hip|waist|chest|trunk|torso|arm|leg|shin|shank|foot|hand|head|pocket"
)
_TIME = re.compile(
    r"(?:.* )?(?:\w*time(?: ?stamps?)?|epoch|elapsed|zeit(?:stempel|punkt)?|uhrzeit|temps|tiempo"
    r"|tempo|tijd)"
    r"(?: (?:utc|unix|local|cal|iso|stamp|elapsed|list|array|values|acc\w*|gyr\w*|\d+))*"
    r"|ts?(?: (?:acc|gyr)\w*)?|(?:acc|gyr)\w* ts?|date|datum|utc|unix"
)
_TIME_STEP = re.compile(r"delta|diff|interval|duration|period|exposure|^dt\b")
_COUNTER = re.compile(
    r"(?:sample|packet|frame|seq(?:uence)?) ?(?:count(?:er)?|index|id|number|num|no|nr)?|counter"
)
_DEVICE = re.compile(
    r"(?:sensor|device|imu|node)(?: ?(?:id|name|type|tag|position|location))?"
    r"|address|mac|placement"
)
_LABEL = re.compile(r"(?:activity|class)(?: ?(?:label|name|id))?|labels?|aktivität|annotation|gt")
_OTHER_THINGS = re.compile(
    r"steps|calorie|heart|latitude|longitude|quaternion|\b(?:hr|bpm|lat|lon|age|sex|gender|weight"
    r"|height|bmi|start|end|score|counts?|enmo|pressure|battery|yaw|eda|ecg|ppg|spo2)\b"
)
_SUBJECT = re.compile(r"(?:subject|participant|user|person|proband)(?: ?id)?")


@dataclass(frozen=True)
class Triple:
    """Three columns that are the axes of one sensor."""

    kind: str
    """`acc`, `linear` (acceleration less gravity), `gravity`, `gyro` or `mag`."""
    place: str
    columns: tuple[int, ...]
    unit: Unit | None
    second_choice: bool = False

    @property
    def measures(self) -> str:
        return "acc" if self.kind in ("linear", "gravity") else self.kind


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, Unit | None]:
    """`Accel_X [m/s²]` gives `accel x` and its unit."""
    name = plain(name[:200])
    bracket = re.search(r"[(\[].*[)\]]", name)
    if bracket:
        name = name.replace(bracket[0], " ")
    words = re.findall(r"[^\W_]+|°", name)
    if bracket:
        return " ".join(words), parse_unit(bracket[0])
    for count in (3, 2, 1):
        unit = parse_unit("/".join(words[-count:])) or parse_unit("".join(words[-count:]))
        if unit and len(words) > count:
            return " ".join(words[:-count]).removesuffix(" in"), unit
    return " ".join(words), None


def sensor_in_name(text: str) -> tuple[str | None, bool, str]:
    """The sensor that lower-case words name, whether it is a second choice, and the rest."""
    for kind, words in _SENSORS.items():
        if words.search(text) and "angular acc" not in text:
            text = words.sub(" ", text)
            text, free = _GRAVITY_FREE.subn(" ", text)
            text, second_choice = _SECOND_CHOICE.subn(" ", text)
            rest = " ".join(_FILLER.sub(" ", text).split())
            return "linear" if free and kind == "acc" else kind, bool(second_choice), rest
    return None, False, text


def find_triples(
    names: Sequence[str], units: Sequence[str], file_words: str, origin: str
) -> list[Triple]:
    """`file_words` tells the sensor where the columns are just x, y and z."""
    found: dict[tuple[str, str, bool], dict[str, tuple[int, Unit | None]]] = defaultdict(dict)
    clashes: dict[tuple[Any, Any], tuple[int, int]] = {}
    for index, (name, unit_cell) in enumerate(zip(names, units, strict=True)):
        text, unit = split_unit(name)
        unit = unit or parse_unit(unit_cell)
        if not (meaning := _axis_column(text, unit, file_words)):
            continue
        *sensor, axis = meaning
        axes = found[sensor[0], sensor[1], sensor[2]]  # type: ignore[index]
        if axis not in axes:
            axes[axis] = index, unit
        elif sensor[0] in ("acc", "linear") or names[axes[axis][0]] == name:
            clashes.setdefault((sensor[0], sensor[1]), (axes[axis][0], index))
        # Otherwise it is a fused or filtered form of the same, and the first is read.
    if clashes:
        first, second = next(iter(clashes.values()))
        cure = ",".join(
            f"{place}_{kind}_{axis}={axes[axis][0] + 1}".lstrip("_")
            for (kind, place, second_choice), axes in found.items()
            for axis in sorted(axes)
            if not second_choice and kind in {kind for kind, _ in clashes}
        )
        raise InputError(
            f"{origin}: columns {first + 1} and {second + 1} both look like {names[second]!r}; "
            f"say which to read, such as with --columns {cure}"
        )
    triples = []
    for (kind, place, second_choice), axes in found.items():
        if len(axes) < 3:
            if kind in ("acc", "gyro") and len(axes) == 2:
                have = ", ".join(names[index] for index, _ in axes.values())
                raise InputError(f"{origin}: has {have} but no third axis; name it with --columns")
            continue
        triple = Triple(kind, place, tuple(axes[axis][0] for axis in "xyz"), None, second_choice)
        stated = {u for _, u in axes.values() if u and u.measures == triple.measures}
        if len(stated) > 1:
            raise InputError(f"{origin}: the axes of {kind} state different units; correct them")
        triples.append(replace(triple, unit=stated.pop() if stated else None))
    return triples


@lru_cache(maxsize=4096)
def _axis_column(
    text: str, unit: Unit | None, file_words: str
) -> tuple[str, str, bool, str] | None:
    """Kind, place, whether second choice, and axis."""
    by_unit = unit.measures if unit and unit.measures != "time" else None
    kind, second_choice, rest = sensor_in_name(re.sub(r"\b([xyz])axis", r"\1 axis", text))
    letter = re.fullmatch(rf"(?:(.*) )??({'|'.join(_LETTERS)}) ?([xyz]) ?(\d*)", text)
    if not kind and letter:
        kind = by_unit if by_unit and letter[2] == "g" else _LETTERS[letter[2]]
        rest = f"{letter[1] or ''} {letter[4]} {letter[3]}"
    elif not kind and by_unit:
        rest = re.sub(r"^(\w+)([xyz])$", r"\1 \2", rest)
    words = re.findall(r"\d+|[^\W\d]+", _FILLER.sub(" ", rest))
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1:
        return None
    place = "_".join(word for word in words if word != axes[0])
    if not kind:
        if place and not by_unit and not _BODY.search(place):
            return None
        kind, second_choice, _ = sensor_in_name(file_words)
        as_named = "acc" if kind in ("linear", "gravity") else kind
        if not kind or (by_unit not in (None, as_named) and kind != "mag"):
            kind = by_unit or "acc"
    return kind, place, second_choice, axes[0]


def best_triples(triples: Sequence[Triple]) -> list[tuple[int, str]]:
    """Which of them make a recording, and under which place; gravity is kept wherever it can be."""
    places = sorted({t.place for t in triples if t.kind in ("acc", "linear")})
    if "" in places:  # beside a plain acc_x, an acc_x_filtered is no second sensor
        places = [p for p in places if not p or p.isdecimal() or _BODY.search(p)]
    chosen = []
    for place in places:
        ranked = sorted(
            (t.place != place, t.second_choice, index)
            for index, t in enumerate(triples)
            if t.place == place or len(places) == 1
        )
        best = {triples[index].kind: index for *_, index in reversed(ranked)}
        raw = "acc" in best and triples[best["acc"]].place == place
        summed = "linear" in best and "gravity" in best
        if raw and not (summed and triples[best["acc"]].second_choice):
            kinds = ["acc"]
        else:
            kinds = ["linear", "gravity"] if summed else ["linear"]
        name = place if len(places) > 1 else ""
        chosen += [(best[kind], name) for kind in (*kinds, "gyro", "mag") if kind in best]
    return chosen


def time_columns(names: Sequence[str]) -> list[int]:
    """Those named like a time, or else an outer column with a unit of time, in any language."""
    named = [i for i, name in enumerate(names) if _is_time(*split_unit(name), name)]
    outer = (
        i for i in (0, len(names) - 1) if (u := split_unit(names[i])[1]) and u.measures == "time"
    )
    found = named or list(outer)[:1]
    return [index for index in found if not _TIME_STEP.search(split_unit(names[index])[0])]


def _is_time(text: str, unit: Unit | None, name: str) -> bool:
    return bool(_TIME.fullmatch(text) or (len(text) > 1 and not unit and time_unit_named(name)))


def time_unit_named(name: str) -> Unit | None:
    """The unit in names such as `Time (ms)`, `millis` or `seconds_elapsed`."""
    text, unit = split_unit(name)
    if unit:
        return unit if unit.measures == "time" else None
    unit = parse_unit(re.sub(r"elapsed|timestamp|time|epoch", "", text))
    return unit if unit and unit.measures == "time" and unit.factor <= 1 else None


def counter_column(names: Sequence[str], head: Sequence[Sequence[str]]) -> int | None:
    """One that is named like a row number or a time, and mostly goes up by one, copies aside."""
    rows = [row for row, _ in groupby(zip(*head, strict=True))]
    if len(rows) >= 20:
        head = list(zip(*rows, strict=True))
    for index in [*time_columns(names), *range(len(names))]:
        text, unit = split_unit(names[index])
        if _COUNTER.fullmatch(text) or _is_time(text, unit, names[index]):
            counts = [
                int(c.removesuffix(".0"))
                for c in head[index]
                if re.fullmatch(r"\d{1,18}(?:\.0)?", c)
            ]
            if 2 * sum(b == a + 1 for a, b in pairwise(counts)) > len(head[index]):
                return index
    return None


def label_column(names: Sequence[str]) -> int | None:
    return _named(names, _LABEL, "label")


def subject_column(names: Sequence[str]) -> int | None:
    return _named(names, _SUBJECT, "subject")


def names_other_things(names: Sequence[str]) -> bool:
    """Whether a table without acceleration is plainly about something else, such as heart rate."""
    return any(_OTHER_THINGS.search(split_unit(name)[0]) for name in names)


def mixing_column(names: Sequence[str], head: Sequence[Sequence[str]]) -> int | None:
    """A column that tells, row by row, which of several sensors or devices a row is from."""
    for index, (name, cells) in enumerate(zip(names, head, strict=True)):
        if name != "-" and 1 < len(values := set(filter(None, cells))) <= 30:
            turns = sum(a != b for a, b in pairwise(filter(None, cells)))
            if _DEVICE.fullmatch(split_unit(name)[0]) and turns >= len(values):
                return index
            if len(sensors_named(values)) > 1 and index != label_column(names):
                return index
    return None


def sensor_column(names: Sequence[str], head: Sequence[Sequence[str]]) -> int | None:
    """A column that names the sensor in each row. Further down, it may name another."""
    for index, cells in enumerate(head):
        if names[index] != "-" and len(values := set(cells)) == 1 and sensors_named(values):
            return index if index != label_column(names) else None
    return None


def sensors_named(cells: Iterable[str]) -> set[str]:
    kinds = (sensor_in_name(plain(cell[:50]).replace("_", " "))[0] for cell in cells)
    return set(filter(None, kinds))


def _named(names: Sequence[str], form: re.Pattern[str], best: str) -> int | None:
    texts = [split_unit(name)[0] for name in names]
    matches = [index for index, text in enumerate(texts) if form.fullmatch(text)]
    return min(matches, key=lambda index: texts[index] != best, default=None)


def apply_columns(names: Sequence[str], given: Any, origin: str) -> list[str]:
    """The names after `--columns`, which lists them all in order or maps `role=name or number`."""
    if isinstance(given, str):
        given = [item.strip() for item in given.split(",")]
    if not isinstance(given, Mapping) and all("=" in str(item) for item in given):
        given = dict(str(item).split("=", 1) for item in given)
    if isinstance(given, Mapping):
        roles = {_position(names, str(column), origin): role for role, column in given.items()}
        if len(roles) < len(given):
            raise InputError(f"{origin}: --columns uses one column twice")
    elif len(given) > len(names):
        raise InputError(f"{origin}: --columns names {len(given)} columns of {len(names)}")
    else:
        roles = dict(enumerate(given))
    taken = {_role(str(role)) for role in roles.values() if role not in ("", "-", "_")}
    if None in taken:
        raise InputError(
            "--columns: use time, label, subject, acc_x ... gyro_z or mag_z (with a place in "
            "front, such as wrist_acc_x), and - for a column to leave out"
        )
    renamed = ["" if _role(name) in taken else name for name in names]
    for index, role in roles.items():
        unit = split_unit(names[index])[1]
        renamed[index] = f"{role} ({unit.name})" if unit and not split_unit(role)[1] else role
    return renamed


def _role(name: str) -> str | None:
    text, unit = split_unit(name)
    if axis := _axis_column(text, unit, ""):
        return "acc" if axis[0] == "linear" else axis[0]
    forms = {"time": _TIME, "label": _LABEL, "subject": _SUBJECT}
    return next((role for role, form in forms.items() if form.fullmatch(text)), None)


def _position(names: Sequence[str], column: str, origin: str) -> int:
    for spellings in ([plain(name) for name in names], [split_unit(name)[0] for name in names]):
        if plain(column) in spellings:
            return spellings.index(plain(column))
    if column.strip().isdecimal() and 1 <= int(column[:9]) <= len(names):
        return int(column) - 1
    have = ", ".join(filter(None, names))[:300] or f"1 to {len(names)}"
    raise InputError(f"{origin}: --columns asks for {column!r}, but the columns are {have}")
