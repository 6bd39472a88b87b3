"""The keys of the periodic method. At 25 Hz, the lengths are the paper's counts of samples."""

from dataclasses import dataclass
from typing import Literal

from fastsax.base.errors import InputError
from fastsax.base.period_search import MIN_THRESHOLD
from fastsax.methods.settings import Settings, setting


@dataclass(frozen=True)
class PeriodicSettings(Settings):
    rebuild: bool = setting(True, "rebuild clipped peaks")
    max_amplitude: float = setting(2.0, "range of the accelerometer, in g", low=0.1)
    slope_s: float = setting(
        0.12, "seconds beside a clipped peak that give its slope", low=0, high=1
    )
    mean_s: float = setting(0.12, "length of the mean filter, in seconds; 0 is off", low=0, high=2)
    segment: bool = setting(True, "search for periodic segments; false cuts equal pieces")
    cut_sensor: str | None = setting(None, "sensor to segment; none takes the first accelerometer")
    reference_s: float = setting(1.0, "length of the pattern, in seconds", low=0, high=30)
    max_shift_s: float = setting(4.0, "longest shift and cycle, in seconds", low=0, high=60)
    threshold: float = setting(0.75, "correlation that a match needs", low=MIN_THRESHOLD, high=1)
    min_length_s: float = setting(4.0, "shortest periodic segment, in seconds", low=0, high=600)
    piece_s: float = setting(3.2, "length of a non-periodic piece, in seconds", low=0, high=600)
    periodic_piece_s: float = setting(
        60.0, "longer periodic segments are cut into pieces of so many seconds", low=1, high=3600
    )
    peak_distance_s: float = setting(0.4, "peaks lie further apart, in seconds", low=0.04, high=10)
    peak_floor_g: float = setting(0.7, "lowest bar for a peak, in g", low=0)
    context_s: float = setting(
        60.0, "seconds around a piece that give its share of periodic segments", low=1, high=3600
    )
    features: Literal["paper", "khan", "all"] = setting(
        "paper", "paper (15 for one sensor), khan (11) or all (24)"
    )
    select: bool = setting(False, "improve on those features by a forward-backward search of all")
    lda: bool = setting(True, "project by linear discriminant analysis before naive Bayes")
    smooth_s: float = setting(
        30.0, "length of the reclassification window, in seconds; 0 is off", low=0, high=3600
    )

    def __post_init__(self) -> None:
        if self.max_shift_s < self.reference_s:
            raise InputError(
                f"max_shift_s={self.max_shift_s:g} is under reference_s={self.reference_s:g}, "
                "where the shifts begin; raise it"
            )
