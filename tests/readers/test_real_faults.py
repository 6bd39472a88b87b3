"""Ordinary files that trip readers up, against the answers in their manifest."""

import json
import re

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from tests.readers.samples import read_all

CASES = (
    *("edgeimpulse_in_g", "every_row_twice.csv", "lost_rows.csv", "movella_lost_rows.csv"),
    *("phyphox.zip", "clock_set_back.csv", "stray_block.cwa", "slow.cwa", "bad_checksum.gt3x"),
    *("old_format.gt3x", "no_scale_line.gt3x", "scale_in_parameters.gt3x", "missed_wake.gt3x"),
    *("firmware_1_6_0.gt3x", "damaged_stamp.gt3x", "gt9x_with_imu.gt3x"),
    *("geneactiv_lost_line.bin", "geneactiv_page_count.bin", "sensorlog.csv"),
    *("header_with_line_breaks.csv", "zone_name_in_stamps.csv", "time_column_name"),
    *("two_feet.csv", "records.json", "movesense.json", "embraceplus.avro", "counts.agd"),
    *("sensorlogger_no_overlap", "clock_ignores_summer_time.csv"),
    *("labels_mhealth.csv", "labels_line_break.csv"),
)


def keywords(flags):
    return {flag[2:].replace("-", "_"): v for flag, v in zip(flags[::2], flags[1::2], strict=True)}


@pytest.fixture(scope="module")
def manifest(shared):
    answers = json.loads(shared("faults/manifest.json").read_text())
    return {keywords(a.get("flags", [])).get("labels", a["file"]): a for a in answers}


def test_every_fault_is_listed(manifest):
    assert sorted(manifest) == sorted(CASES)


def read_case(shared, answer):
    path, options = shared(f"faults/{answer['file']}"), keywords(answer.get("flags", []))
    if "labels" in options:
        options["labels"] = shared(f"faults/{options['labels']}")
    try:
        return read_all(path, **options)
    except InputError as error:
        if "may_need" not in answer or answer["may_need"][0] not in str(error):
            raise
    return read_all(path, **options, **keywords(answer["may_need"]))


@pytest.mark.parametrize("name", CASES)
def test_fault_gives_the_manifests_answers(shared, manifest, name):
    answer = manifest[name]
    if "refused" in answer:
        with pytest.raises(InputError, match=answer["says"]):
            read_case(shared, answer)
        return
    if name == "labels_line_break.csv":  # its lying starts 37 minutes after the last sample
        answer = answer | {"activities": ["cycling", "walking second line"]}
    recordings = read_case(shared, answer)
    recording = next(r for key, r in recordings.items() if answer.get("recording", "") in key)
    known = ~np.isnan(recording.signal[:3]).any(axis=0)
    acc = recording.signal[:3, known]
    checks = {
        "rate_hz": lambda rate_hz: recording.rate_hz == pytest.approx(rate_hz, rel=0.02),
        "first_acc_g": lambda first: acc[:, 0] == pytest.approx(first, abs=0.02),
        "mean_acc_g": lambda mean: acc.mean(axis=1) == pytest.approx(mean, abs=0.02),
        "samples": lambda span: (
            span[0] <= sum(r.signal.shape[1] for r in recordings.values()) <= span[1]
        ),
        "gap_s": lambda gap_s: np.sum(~known) / recording.rate_hz == pytest.approx(gap_s, rel=0.02),
        "channels": lambda least: len(recording.channels) >= least,
        "start": lambda start: recording.start_time.startswith(start),
        "activities": lambda names: set(names) <= set(recording.activities),
        "gravity_included": lambda included: recording.gravity_included == included,
        "says": lambda pattern: re.search(pattern, recording.notes),
    }
    for key in answer.keys() - {"file", "source", "fault", "flags", "may_need", "recording"}:
        assert checks[key](answer[key]), key


@pytest.mark.slow
def test_a_dry_run_of_the_whole_folder_accounts_for_every_file(shared):
    folder = shared("faults")
    done = fastsax.ingest(folder, None, dry_run=True, gyro_unit="rad/s", scheduler="sync")
    told = str([done.previews, done.failed, done.ignored])
    companions = {"info.labels", "U01_R01_gyro.csv", "Gravity.csv", "Accelerometer.csv"}
    assert {path.name for path in folder.rglob("*.*") if path.name not in told} <= companions
