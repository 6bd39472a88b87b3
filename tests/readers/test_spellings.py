"""One table, saved in many ways."""

import gzip
import json
import re

import numpy as np
import polars as pl
import pytest

from fastsax.readers.spellings.stamps import parse_stamp, parse_stamps
from fastsax.readers.spellings.units import parse_unit
from fastsax.readers.step1_cells import text as text_module
from tests.readers.samples import (
    START,
    G,
    assert_close,
    motion,
    read,
    refused,
    seconds,
    stamps,
    table,
    text,
    write,
    write_zip,
)

TIME = seconds()
LABEL = ["gehen"] * 120 + ["bücken"] * 80
ROWS = table(stamps(TIME), motion(TIME) * G, [f"Acc {a} (m/s²)" for a in "XYZ"], label=LABEL)
HEADER, BODY = ROWS[0], ROWS[1:]
PLAIN = text(ROWS)


def decimal_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def quoted(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


SPELLINGS = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf16": PLAIN.encode("utf-16"),
    "utf16 without bom": PLAIN.encode("utf-16-be"),
    "utf32": PLAIN.encode("utf-32"),
    "cp1252": PLAIN.encode("cp1252"),
    "one stray byte": PLAIN.encode().replace("ü".encode(), b"\xfc", 1),
    "nuls": PLAIN.replace("\n", "\0\0\n", 9) + "\0" * 5000,
    "crlf": text(ROWS, end="\r\n"),
    "cr": text(ROWS, end="\r"),
    "crcrlf": text(ROWS, end="\r\r\n"),
    "no final line end": PLAIN.rstrip(),
    "tabs": text(ROWS, "\t"),
    "pipes": text(ROWS, "|"),
    "spaces round separators": text(ROWS, " , "),
    "trailing separator": text(ROWS, end=",\n"),
    "decimal comma": text(decimal_commas(ROWS), ";"),
    "decimal comma in quotes": text(quoted(decimal_commas(ROWS))),
    "quoted": text(quoted(ROWS)),
    "line breaks in the header": text([[f'"{c}"'.replace(" (", "\r\n(") for c in HEADER], *BODY]),
    "line breaks in cells": text(
        [[*r, '"a,\n\nb"' if i % 9 == 1 else "c"] for i, r in enumerate(ROWS)]
    ),
    "typographic minus": PLAIN.replace(",-", ",\N{MINUS SIGN}"),
    "upper case": PLAIN.upper(),
    "reversed columns": text([row[::-1] for row in ROWS]),
    "extra columns": text([[f"{i}", *row, "a b"] for i, row in enumerate(ROWS)]),
    "titles": "sep=,\nMy walk, second try, indoors\n\nRange,2,4,8\n\n" + PLAIN,
    "units row": text([["time", "ax", "ay", "az", "label"], ["", *["m/s2"] * 3, ""], *BODY]),
    "blank rows": text([HEADER, [], *BODY[:50], [""] * 5, [], *BODY[50:], [], [""] * 5]),
    "repeated header": text([*ROWS[:90], HEADER, *ROWS[90:]]),
    "comments": text([*ROWS[:90], ["# battery low"], *ROWS[90:], ["end of log"]]),
    "total row": text([*ROWS, ["Total", "1", "2", "3", ""]]),
    "cut-off row": PLAIN + "2024-03-14 10:00:02.000,0.12",
    "newest first": text([HEADER, *BODY[::-1]]),
    "date and time apart": text([["Date", *HEADER], *([*r[0].split(), *r[1:]] for r in BODY)]),
    "german": text([["Zeit", *(f"Beschleunigung {a} [m/s^2]" for a in "xyz"), "label"], *BODY]),
}


def assert_is_the_table(recording):
    assert_close(recording.signal, motion(TIME))
    assert (recording.rate_hz, recording.start_time) == (50, START.isoformat())
    assert recording.label == LABEL


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_changes_nothing(tmp_path, name):
    assert_is_the_table(read(write(tmp_path / "a.csv", SPELLINGS[name])))


@pytest.mark.parametrize("name", ["utf16", "cr", "crlf", "titles", "blank rows", "cut-off row"])
def test_block_borders_change_nothing(tmp_path, monkeypatch, name):
    monkeypatch.setattr(text_module, "BLOCK_BYTES", 997)
    assert_is_the_table(read(write(tmp_path / "a.csv", SPELLINGS[name])))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S:{ms}",
        "%d/%m/%Y %H:%M:%S.{ms}",
        "%d.%m.%y %H:%M:%S.{ms}",
        "{m.month}/{m.day}/%Y {m.hour}:%M:%S.{ms}",
        "%m/%d/%Y %I:%M:%S.{ms} %p",
        "%d %B %Y %H:%M:%S.{ms}",
        "%d-%b-%Y %H:%M:%S.{ms}",
        "%Y%m%d %H:%M:%S.{ms}000000",
    ],
)
def test_date_spelling_changes_nothing(tmp_path, form):
    rows = table(stamps(TIME, form), motion(TIME), label=LABEL)
    assert_is_the_table(read(write(tmp_path / "a.csv", rows)))


def test_containers_change_nothing(tmp_path):
    frame = pl.read_csv(PLAIN.encode(), try_parse_dates=True)
    frame.write_parquet(tmp_path / "a.parquet")
    assert_is_the_table(read(tmp_path / "a.parquet"))
    assert_is_the_table(read(write(tmp_path / "a.csv.gz", gzip.compress(PLAIN.encode()))))
    assert_is_the_table(
        read(write_zip(tmp_path / "a.zip", {"b/a.csv": PLAIN, "__MACOSX/a.csv": "x"}))
    )
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "My walk")
        frame.write_excel(book, "Data", position="B3")
    assert_is_the_table(read(tmp_path / "a.xlsx"))


def test_edge_impulse_json_takes_its_rate_from_the_interval(tmp_path):
    sensors = [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"]
    payload = {"interval_ms": 16, "sensors": sensors, "values": (motion(TIME).T * G).tolist()}
    recording = read(write(tmp_path / "a.json", json.dumps({"payload": payload})))
    assert recording.rate_hz == 62.5
    assert_close(recording.signal, motion(TIME))


def test_aligned_columns_without_a_header(tmp_path):
    rows = "".join(
        f"{t:8.2f}{x:11.6f}{y:11.6f}{z:11.6f}\n"
        for t, x, y, z in zip(TIME, *motion(TIME), strict=True)
    )
    assert_close(read(write(tmp_path / "a.txt", rows)).signal, motion(TIME))


@pytest.mark.parametrize("mark", [",", ".", "\N{NO-BREAK SPACE}"])
def test_thousands_marks_are_not_decimal_marks(tmp_path, mark):
    milli_g = np.rint(motion(TIME) * 1000)
    columns = [[f"{value:,.0f}".replace(",", mark) for value in axis] for axis in milli_g]
    path = write(tmp_path / "a.csv", text(table(TIME, columns), ";"))
    assert_close(read(path, acc_unit="mg").signal, milli_g / 1000)


def test_decimal_commas_between_commas_are_refused(tmp_path):
    with refused("names 4 columns, but the rows have 8.*semicolons"):
        read(write(tmp_path / "a.csv", decimal_commas(table(TIME, motion(TIME)))))


def test_code_page_is_guessed_aloud_and_can_be_named(tmp_path):
    rows = table(TIME, motion(TIME), label=["ходьба по лестнице"] * 100 + ["прыжки"] * 100)
    guessed = read(write(tmp_path / "a.csv", text(rows).encode("cp1251")))
    assert guessed.activities == ("ходьба по лестнице", "прыжки")
    assert "--encoding" in guessed.notes
    path = write(
        tmp_path / "b.csv", text(table(TIME, motion(TIME), label=["chůze"] * 200)).encode("cp1250")
    )
    assert read(path, encoding="cp1250").activities == ("chůze",)


def test_a_last_number_that_is_cut_short_is_left_out(tmp_path):
    whole = text(table(TIME, motion(TIME)))
    recording = read(write(tmp_path / "a.csv", whole[:-6]))
    assert_close(recording.signal, motion(TIME[:-1]))
    assert "cut off" in recording.notes


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "1e99"])
@pytest.mark.parametrize("row", [1, 70])
def test_a_cell_without_a_number_is_one_nan(tmp_path, cell, row):
    rows, expected = table(stamps(TIME), motion(TIME), label=LABEL), motion(TIME)
    rows[row][2], expected[1, row - 1] = cell, np.nan
    assert_close(read(write(tmp_path / "a.csv", rows)).signal, expected)


@pytest.mark.parametrize("damaged", [["0.1", "1.0"], ["0.1", "0.20.1", "0.2", "1.0"]])
def test_a_row_that_lost_or_gained_cells_shifts_nothing(tmp_path, damaged):
    rows, expected = table(None, motion(TIME)), motion(TIME)
    rows[71], expected[:, 70] = damaged, np.nan
    assert_close(read(write(tmp_path / "a.csv", rows), rate=50).signal, expected)


def test_empty_rows_are_a_gap_where_rows_are_the_clock(tmp_path):
    rows, expected = table(None, motion(TIME)), motion(TIME)
    rows[71:81], expected[:, 70:80] = [[""] * 3] * 10, np.nan
    rows[30:30] = [[""] * 3]
    rows += [[""] * 3] * 4
    assert_close(read(write(tmp_path / "a.csv", rows), rate=50).signal, expected)


def test_a_column_of_other_things_than_numbers_is_refused(tmp_path):
    bracketed = re.sub(r",-([\d.]+)", r",(\1)", text(table(TIME, motion(TIME))))
    with refused(r"cells like '\(0\.\d+\)' that are no numbers"):
        read(write(tmp_path / "a.csv", bracketed))


@pytest.mark.parametrize(
    ("spellings", "factor"),
    [
        ("g|G|(g)", 1),
        ("mg|milli-g", 1e-3),
        ("m/s2|m/s^2|m/s²|M/S/S|m/(s^2)|m s-2|m·s⁻²|mps2|m/s**2", 1 / G),
        ("g/64|1/64 g", 1 / 64),
        ("rad/s|rad/sec|radians per second", 1),
        ("deg/s|dps|°/s|º/s|degrees/second", np.pi / 180),
    ],
)
def test_units_in_their_usual_spellings(spellings, factor):
    assert [parse_unit(s).factor for s in spellings.split("|")] == pytest.approx(
        [factor] * len(spellings.split("|"))
    )


def test_stamps_in_bulk_equal_stamps_one_by_one():
    generator = np.random.default_rng(0)
    for form in ("%Y-%m-%d %H:%M:%S.{ms}+01:00", "{m.day}/%m/%y {m.hour}:%M:%S", "%H:%M:%S:{ms}"):
        written = stamps(np.cumsum(generator.exponential(9, 500)), form)
        for row in generator.integers(500, size=60):
            at = generator.integers(len(written[row]))
            written[row] = (
                written[row][:at] + generator.choice(list("07:. xé")) + written[row][at + 1 :]
            )
        expected = [stamp.us if (stamp := parse_stamp(w, "dmy")) else np.nan for w in written]
        np.testing.assert_array_equal(parse_stamps(pl.Series(written), "dmy"), expected)
