"""Quality and non-wear, through `predict`."""

from pathlib import Path

import numpy as np
import pytest

from tests.results.builders import RATE_HZ, missing, moving, samples, small_model, still


def quality(results):
    return results.table("quality").fillna({"flags": ""}).iloc[0]


def spans_min(results, state):
    bouts = results.table("bouts")
    return (bouts[bouts.activity == state][["start_s", "end_s"]] / 60).to_numpy().tolist()


def test_an_ordinary_recording_raises_no_flag_and_no_warning(predicted, caplog):
    found = quality(predicted(moving(20)))
    assert found["flags"] == ""
    assert (found.gap_s, found.non_wear_s, found.clipped_s, found.unfamiliar_share) == (0, 0, 0, 0)
    assert (found.acc_scale, found.gyro_scale) == pytest.approx((1, 1), abs=0.15)
    assert not caplog.records


def test_an_hour_without_movement_is_non_wear_and_less_is_sitting(predicted):
    results = predicted(np.hstack([moving(5), still(60), moving(5), still(59.5), moving(5)]))
    assert spans_min(results, "non_wear") == [[5, 65]]
    assert any(start < 71 and end > 129 for start, end in spans_min(results, "sitting"))
    assert quality(results)["flags"] == "non_wear"


@pytest.mark.parametrize(("noise_g", "minutes"), [(0.010, 61), (0.016, 0)])
def test_one_axis_over_13_mg_means_worn(predicted, noise_g, minutes):
    signal = still(61)
    signal[2] = 0.8 + noise_g * (-1) ** np.arange(signal.shape[1])
    assert quality(predicted(signal)).non_wear_s == 60 * minutes


@pytest.mark.parametrize(
    ("options", "minutes"),
    [
        ({}, 0),
        ({"non_wear_minutes": 10}, 12),
        ({"non_wear_minutes": 10, "non_wear_mg": 2}, 0),
        ({"non_wear_minutes": 10, "non_wear_mg": 0}, 0),
    ],
)
def test_non_wear_can_be_adjusted(predicted, options, minutes):
    assert (
        quality(predicted(np.hstack([moving(1), still(12)]), **options)).non_wear_s == 60 * minutes
    )


def test_idle_sleep_counts_toward_non_wear_but_not_as_rest(predicted):
    asleep = np.tile(np.float32([0, 0, 1.5, 0, 0, 0])[:, None], samples(40))
    signal = np.hstack([moving(1), still(30), asleep, moving(1)])
    results = predicted(signal, {"filled": ((samples(31), samples(71)),)})
    found = quality(results)
    assert spans_min(results, "non_wear") == [[1, 71]]
    assert (found.filled_s, found.rest_s) == (40 * 60, 30 * 60)
    assert found.rest_error_mg < 1


def test_a_gap_neither_ends_non_wear_nor_counts_toward_it(predicted):
    enough = predicted(np.hstack([still(30), missing(10), still(30)]))
    assert spans_min(enough, "non_wear") == [[0, 30], [40, 70]]
    assert spans_min(enough, "gap") == [[30, 40]]
    assert quality(predicted(np.hstack([still(25), missing(20), still(25)]))).non_wear_s == 0


def test_gaps_are_measured_to_the_sample(predicted):
    signal = moving(4)
    signal[4, 100] = signal[:, 1000:1250] = np.nan
    found = quality(predicted(signal))
    assert (found.gaps, found.gap_s, found.longest_gap_s) == (2, 251 / RATE_HZ, 20)
    assert found["flags"] == "gaps"


@pytest.mark.parametrize(
    ("signal", "state", "flags"),
    [
        (missing(90), "gap", "no_activity gaps"),
        (moving(1)[:, :10], "unclassified", "no_activity"),
        (moving(1)[:, :1], "unclassified", "no_activity"),
    ],
    ids=["all gap", "shorter than a window", "one sample"],
)
def test_a_recording_without_a_piece_is_all_one_state_in_every_table(
    predicted, signal, state, flags
):
    results = predicted(signal, {"start_time": "2024-05-01T23:30:00"})
    for name in ("bouts", "epochs", "daily", "hourly", "subjects"):
        totals = results.table(name).groupby("activity").duration_s.sum()
        assert totals[totals > 0].to_dict() == {state: signal.shape[1] / RATE_HZ}
    assert quality(results)["flags"] == flags


def test_samples_at_the_rail_are_clipped(predicted):
    signal = moving(20)
    at_rail = int((signal[0] >= 1.75).sum())
    signal[0] = signal[0].clip(None, 1.75)
    found = quality(predicted(signal))
    assert found.clipped_s == at_rail / RATE_HZ > 0
    assert found["flags"] == "clipping"


def test_the_distance_from_1_g_is_measured_at_rest(predicted):
    found = quality(predicted(np.hstack([moving(2), still(3, gravity=(0, 0.648, 0.864))])))
    assert found.rest_error_mg == pytest.approx(80, abs=0.5)
    assert (found.rest_s, found["flags"]) == (180, "calibration")


def test_a_sensor_worn_upside_down_is_warned_of(predicted, caplog):
    found = quality(predicted(moving(20) * np.float32([-1, -1, 1, -1, -1, 1])[:, None]))
    assert found["flags"] == "orientation"
    assert "r: unlike the training data" in caplog.text
    assert "upside down" in caplog.text


@pytest.mark.parametrize(
    ("rows", "factor"), [(slice(3), 9.81), (slice(3), 1 / 9.81), (slice(3, 6), 57.3)]
)
def test_a_wrong_unit_is_warned_of(predicted, caplog, rows, factor):
    signal = moving(20)
    signal[rows] *= factor
    assert "scale" in quality(predicted(signal))["flags"].split()
    assert "Check the units" in caplog.text


def test_the_ready_model_minds_a_wrong_unit_but_no_orientation(predicted):
    for factor, flagged in ((-1, set()), (9.81, {"scale"})):
        found = quality(predicted(factor * moving(2), model="ready"))
        assert {"scale", "orientation"} & set(found["flags"].split()) == flagged


def test_a_model_without_an_accelerometer_still_gets_non_wear(predicted, tmp_path):
    model = small_model(tmp_path, channels="gyro_*")
    results = predicted(np.hstack([moving(5), still(60)]), model=model)
    assert spans_min(results, "non_wear") == [[5, 65]]


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 20.0])
def test_tables_depend_on_neither_blocks_nor_scheduler_nor_backend(predicted, rate_hz):
    signal = np.hstack([moving(9).clip(-1.7, 1.7), still(7), missing(1), still(9), moving(3)])
    header = {"start_time": "2024-10-27T02:50:00+02:00", "rate_hz": rate_hz}
    shared = {"non_wear_minutes": 5, "time_zone": "Europe/Berlin"}
    runs = [
        predicted(signal, header, **shared | choices)
        for choices in (
            {},
            {"chunk_samples": 257, "scheduler": "threads", "workers": 3},
            {"backend": "numpy"},
        )
    ]
    first, *others = ({f.name: f.read_bytes() for f in Path(r.path).glob("*.csv")} for r in runs)
    assert len(first) == 10
    assert others == [first, first]
    assert quality(runs[0]).non_wear_s > 0
