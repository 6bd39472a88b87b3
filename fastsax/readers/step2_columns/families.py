"""What each device or app leaves unsaid in its tables. docs/formats.md gives the sources."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone
from fastsax.readers.options import ReadOptions, checked_rate
from fastsax.readers.spellings.stamps import EPOCH, STAMP, date_order, match_stamp, parse_stamp
from fastsax.readers.spellings.units import DEG_S, G_64, M_S2, RAD_S, G, Unit
from fastsax.readers.step1_cells.cells import plain
from fastsax.readers.step1_cells.table import NoTableError, Table

XYZ = ("acc_x", "acc_y", "acc_z")
GYRO = ("gyro_x", "gyro_y", "gyro_z")


@dataclass(frozen=True)
class Facts:
    """What a table says about itself outside its columns."""

    rate_hz: float | None = None
    start: datetime | None = None
    """Of the first row."""
    offset: timedelta | None = None
    date_order: str | None = None


def facts_in_preamble(table: Table, options: ReadOptions) -> Facts:
    text = re.sub(r'["\t;,|]+(?!\d)|(?<!\d)["\t;,|]+', " ", table.preamble.lower())
    rate = re.search(
        r"(?:(?:sampl(?:e|ing)|update|output|measurement)[ _]?(?:rate|freq(?:uency)?)"
        r"(?: ?[(\[]hz[)\]])?|\bat(?= [\d.,]+ hz))[ :=]{1,9}(\d+(?:[.,]\d+)?)(?![.,]?\d| ?k)",
        text,
    )
    written = re.search(r"date format ([dmy])\w*\W+([dmy])\w*\W+([dmy])", text)
    order = "".join(written.groups()) if written and len(set(written.groups())) == 3 else None
    zone_line = re.search(r"time ?zone[ :=]{1,9}((?:gmt|utc)? ?[-+][\d:]+)", text)
    zone = parse_zone(zone_line[1]) if zone_line else None
    time = re.search(r"start[ _]?time[ :=]{1,9}(.{0,60})", text)
    day = re.search(r"start[ _]?date[ :=]{1,9}(.{0,30})", text)
    start = None
    if time and (stamp := STAMP.match(f"{day[1].strip()} {time[1]}" if day else time[1])):
        chosen = date_order([stamp[0]], order or options.date_order, table.origin)
        if (parsed := parse_stamp(stamp[0], chosen)) and parsed.dated:
            start = parsed.moment
    return Facts(
        checked_rate(rate[1].replace(",", "."), table.origin) if rate else None,
        start,
        zone.utcoffset(None) if zone else None,
        order,
    )


@dataclass(frozen=True)
class Family:
    name: str
    signature: str | Callable[[Table], bool] = ""
    """Searched in the lower-case lines above the header and the names joined by commas."""
    columns: tuple[str, ...] = ()
    """For tables without a header."""
    renames: Mapping[str, str] = field(default_factory=dict)
    """Patterns in lower-case names, and their replacements."""
    units: tuple[Unit, ...] = ()
    """What the maker always writes."""
    usual_units: tuple[Unit, ...] = ()
    """A convention only, which yields to flags and to the values."""
    with_gravity: bool = False
    """Its plain acceleration includes gravity, whatever the values suggest."""
    facts: Callable[[Table, ReadOptions], Facts] = facts_in_preamble
    leading_rows: int = 0
    """Rows of numbers at the top that are no samples."""
    device_clock: bool = False
    """Its stamps are a local clock that was set once and ignores summer time."""
    regular: bool = False
    """Rows follow at the stated rate, so stamps without a date add nothing."""
    repeats_when_idle: bool = False
    blank_lines_part_bursts: bool = False
    activities: Mapping[str, str] = field(default_factory=dict)


def _actigraph_facts(table: Table, options: ReadOptions) -> Facts:
    facts = facts_in_preamble(table, options)
    if not facts.start:
        raise InputError(f"{table.origin}: cannot read Start Date and Start Time; export it again")
    return facts


def _is_empatica(table: Table) -> bool:
    if any(table.names) or len(table.filled_columns) != 3 or len(table.head[0]) < 2:
        return False
    first = np.array([table.first_numbers(column)[:2] for column in table.filled_columns])
    return bool((first == first[0]).all() and 1e9 < first[0, 0] < 4e9)


def _empatica_facts(table: Table, options: ReadOptions) -> Facts:
    start, rate = table.first_numbers(table.filled_columns[0])[:2]
    start_time = (EPOCH + timedelta(seconds=start)).replace(tzinfo=UTC)
    return Facts(checked_rate(rate, table.origin), start_time)


def _dated_empatica_facts(table: Table, options: ReadOptions) -> Facts:
    stamp = parse_stamp(table.preamble.strip().partition(",")[0], "ymd")
    rate_hz = checked_rate(table.first_numbers(0)[0], table.origin)
    return Facts(rate_hz, stamp.moment.replace(tzinfo=UTC) if stamp else None)


def _is_arduino(table: Table) -> bool:
    """The TinyML capture sketch. Its names are common, so it must show its spelling or bursts."""
    own = {"aX", "aY", "aZ", "gX", "gY", "gZ"}
    if not table.burst_rows:
        return own <= set(table.names)
    return set(map(str.lower, own)) <= {plain(name).replace(" ", "") for name in table.names}


def _is_axivity(table: Table) -> bool:
    """Its export has no header, but its values come in the steps of its converters."""
    columns = table.filled_columns
    if any(table.names) or len(columns) not in (4, 7):
        return False
    dated = any(map(match_stamp, table.head[columns[0]][:5]))
    if not dated and not (table.first_numbers(columns[0])[:5] > 3e4).any():
        return False
    values = np.array([table.first_numbers(column) for column in columns[-3:]])
    values = values[np.abs(values) < 1e6]
    step = 1 / 2**14 if len(columns) == 4 else 125 / 2**15
    off_step = np.abs(values - np.rint(values / step) * step)
    return bool((values % 1).any() and np.mean(off_step < step / 50) > 0.98)


_HARTH_ACTIVITIES = {
    "1": "walking",
    "2": "running",
    "3": "shuffling",
    "4": "stairs_up",
    "5": "stairs_down",
    "6": "standing",
    "7": "sitting",
    "8": "lying",
    "13": "cycling_sit",
    "14": "cycling_stand",
    "130": "cycling_sit_inactive",
    "140": "cycling_stand_inactive",
}

FAMILIES = (
    Family(
        "actigraph",
        "created by actigraph",
        columns=XYZ,
        units=(G, DEG_S),
        with_gravity=True,
        facts=_actigraph_facts,
        device_clock=True,
        regular=True,
        repeats_when_idle=True,
    ),
    Family(
        "geneactiv",
        r"device type\W+geneactiv",
        columns=("time", *XYZ),
        units=(G,),
        with_gravity=True,
        device_clock=True,
    ),
    Family(
        "axivity",
        _is_axivity,
        columns=("time", *XYZ, *GYRO),
        usual_units=(DEG_S,),
        with_gravity=True,
        device_clock=True,
    ),
    Family(
        "empatica",
        _is_empatica,
        XYZ,
        units=(G_64,),
        with_gravity=True,
        facts=_empatica_facts,
        leading_rows=2,
    ),
    Family(
        "empatica",
        r"^(\d{4}-\d\d-\d\d [\d:.]+), ?\1, ?\1\n,,$",
        XYZ,
        units=(G_64,),
        with_gravity=True,
        facts=_dated_empatica_facts,
        leading_rows=1,
    ),
    Family(
        "movelladot", r"devicetag|(?:movella|xsens) dot", units=(M_S2, DEG_S), with_gravity=True
    ),
    Family("xsens", r"(?s)^\W*//.*\b(?:packet)?counter\b", units=(M_S2, RAD_S), with_gravity=True),
    Family("xsens", r"\bsampletimefine\b", units=(M_S2,), with_gravity=True),
    Family(
        "sensorlogger",
        r"\n(?=.*seconds.elapsed)(?:(?:time|seconds.elapsed|[xyz]|)(?:,|$))+$",
        units=(M_S2, RAD_S),
    ),
    Family("sensorlogger", r"seconds.elapsed.*rotationratex", units=(RAD_S,)),
    Family(
        "physicstoolbox",
        r"\bg ?f ?x\b|\ntime,ax,ay,az,at(?:otal)?,*$",
        renames={r"^a ?([xyz])\b.*": r"linear_acc_\1 (m/s2)"},
        units=(G, RAD_S),
        with_gravity=True,
    ),
    Family("metawear", r"\bepoch? \(ms\)", renames={r"^epoc\b": "epoch"}),
    Family("polar", r"\bphone timestamp\b", with_gravity=True),
    Family(
        "shimmer",
        r"accel_(?:ln|wr)_x",
        renames={r"^.*?_(?=accel_|gyro_|mag_|timestamp)": "", r"^timestampsync": "timestamp"},
        with_gravity=True,
    ),
    Family(
        "harth",
        r"\n(?=.*\bback.x\b).*\bthigh.x\b",
        usual_units=(G,),
        with_gravity=True,
        activities=_HARTH_ACTIVITIES,
    ),
    Family(
        "sensorlog",
        r"accelerometeraccelerationx|motionuseraccelerationx",
        renames={
            # The phone's own guess at the activity is no label.
            r"^(?:location|activity|pedometer|altimeter|motionmagnetic).*": "",
            r"^(?:accelerometer|motion)timestamp_sincereboot.*": "time (s)",
            r"^motionrotationrate": "uncalibrated_gyro_",  # second to the raw one
        },
        units=(G, RAD_S),
        with_gravity=True,
    ),
    Family(
        "movesense",
        r"arrayacc|arraygyro|arraymagn",
        renames={r"^.*array": "", r"^(?:.* )?timestamp$": "timestamp (ms)"},
        units=(M_S2, DEG_S),
        with_gravity=True,
    ),
    Family(
        "mhealth",
        r"\n(?:.*,)?header[_ ]time[_ ]?stamp\b",
        # Whatever these names say, the values are often in g. The misspelling is the usual one.
        renames={r"^([xyz]).accel(?:er)?ation.meters.per.second.squared$": r"acc_\1"},
        usual_units=(G,),
        with_gravity=True,
    ),
    Family("x-io", r"\n(?=.*gyroscope x \(deg/s\)).*accelerometer x \(g\)", with_gravity=True),
    Family("phyphox", r"\n(?=.*(?:time|zeit) \(s\)).*\bx \(m/s\^2\)"),
    Family("edgeimpulse", r"^edge impulse|\ntimestamp,accx,accy,accz"),
    Family("arduino", _is_arduino, usual_units=(DEG_S,), blank_lines_part_bursts=True),
)
PLAIN = Family("table")


def family_of(table: Table) -> Family:
    if re.search(r"(?i)epoch period \(hh:mm:ss\)\W+(?!0?0:00:00)\d", table.preamble):
        raise NoTableError(
            f"{table.origin}: activity counts per epoch, not raw acceleration; "
            "export the raw CSV from ActiLife, or ingest the .gt3x file"
        )
    names = ",".join(plain(name[:100]) for name in table.names)[:4000]
    text = f"{table.preamble[:20_000].lower()}\n{names}"
    for family in FAMILIES:
        signature = family.signature
        if signature(table) if callable(signature) else re.search(signature, text):
            return family
    return PLAIN
