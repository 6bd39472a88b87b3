import numpy as np
import pytest

from tests.results.builders import missing, samples, small_model, still


def at(mg, minutes):
    """ENMO is half of the swing, since the samples under 1 g count as 0."""
    signal = still(minutes, noise_g=0, gravity=(0, 0, 1))
    signal[2] += mg / 500 * np.resize([1, -1], samples(minutes))
    return signal


def test_epochs_are_booked_by_the_cut_points(predicted):
    signal = np.hstack([at(20, 4), at(60, 8), missing(4), at(200, 12), at(450, 4)])
    results = predicted(signal, epoch_s=240)
    assert results.table("epochs").enmo_mg.tolist() == pytest.approx(
        [20, 60, 60, np.nan, 200, 200, 200, 450], abs=0.05, nan_ok=True
    )
    day = results.table("days").iloc[0]
    assert (day.light_s, day.moderate_s, day.vigorous_s) == (480, 720, 240)
    assert day.enmo_mg == pytest.approx((20 + 120 + 600 + 450) / 7, abs=0.05)
    day = predicted(signal, intensity_mg="10,50,500").table("days").iloc[0]
    assert (day.light_s, day.moderate_s, day.vigorous_s) == (240, 1440, 0)


def test_epochs_lie_on_the_clock(predicted):
    """The burst fills 10:00:05 to 10:00:10. Cut from the first sample, it would be two halves."""
    signal = np.hstack([at(0, 2 / 60), at(120, 5 / 60), at(0, 1)])
    day = predicted(signal, {"start_time": "2024-05-01T10:00:03"}).table("days").iloc[0]
    assert (day.light_s, day.moderate_s) == pytest.approx((0, 5), abs=0.1)


def test_another_place_is_told_that_the_cut_points_are_for_wrists(predicted):
    assert "adults' wrists" in predicted(at(20, 1), place="thigh").table("quality").notes[0]
    assert "wrists" not in predicted(at(20, 1), place="wrist").table("quality").notes[0]


@pytest.mark.parametrize("channels", ["gyro_*", "acc_x"])
def test_without_gravity_or_three_axes_the_cells_stay_empty(predicted, tmp_path, channels):
    model = small_model(tmp_path, channels=channels)
    signal, header = at(200, 2), {"gravity_included": False}
    if channels == "acc_x":
        signal, header = signal[:1], {}
    results = predicted(signal, header, model=model)
    assert results.table("days")[["enmo_mg", "light_s", "steps"]].isna().all(axis=None)
    assert results.table("epochs")[["enmo_mg", "sleep_s", "steps"]].isna().all(axis=None)
    assert "three axes with gravity" in results.table("quality").notes[0]
