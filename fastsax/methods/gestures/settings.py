"""The keys of the gestures method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fastsax.base.errors import InputError
from fastsax.methods.settings import Settings, setting


@dataclass(frozen=True)
class GestureSettings(Settings):
    preset: Literal["default", "paper"] = setting(
        "default", "paper sets the other keys to the paper's choice for walking"
    )
    cut_channel: str | None = setting(None, "channel to cut on; none takes the most rhythmic one")
    sigma_s: float | None = setting(
        None,
        "width of the Gaussian, in seconds; none follows the dominant period",
        low=0.001,
        high=10,
    )
    cycles_per_gesture: int = setting(1, "cycles of the cut channel in a gesture", low=1, high=16)
    longest_s: float = setting(6.0, "longest cycle, in seconds", low=0.1, high=120)
    rest_g: float = setting(0.06, "smoothed acceleration that rises less, in g, is rest", low=0)
    rest_rad_s: float = setting(0.1, "smoothed rotation that rises less, in rad/s, is rest", low=0)
    word_channels: str | None = setting(None, "channels that make the word, as a,b; none is all")
    frames: Literal["fractional", "whole"] = setting(
        "fractional", "fractional frames share samples; whole ones are the paper's"
    )
    n_segments: int = setting(20, "frames in a gesture", low=1, high=256)
    keep: int | None = setting(None, "central frames that make the word; none is all", low=1)
    alphabet_size: int = setting(7, "different symbols", low=3, high=255)
    normalize: Literal["fitted", "gesture"] = setting(
        "fitted", "fitted keeps amplitudes and fits the breakpoints; gesture z-normalises each"
    )
    template: Literal["medoid", "frequent"] = setting(
        "medoid", "what stands for a class: medoid words, or its most frequent word"
    )
    medoids: int = setting(4, "medoids for each activity", low=1, high=64)
    vote: int = setting(
        7, "gestures whose majority labels the central one; 1 is off", low=1, high=999
    )
    bridge_s: float = setting(
        2.0, "longest pause within a series of gestures, in seconds", low=0, high=3600
    )

    def __post_init__(self) -> None:
        if self.vote % 2 == 0:
            raise InputError(f"vote={self.vote}: vote must be odd to have a central gesture")
        if self.keep is not None and self.keep > self.n_segments:
            raise InputError(
                f"keep={self.keep} is more than n_segments={self.n_segments}; lower keep, or set "
                "it to none"
            )

    @classmethod
    def presets(cls) -> Mapping[str, Mapping[str, Any]]:
        return {
            "paper": {
                "cut_channel": "acc_x",
                "sigma_s": 0.08,
                "cycles_per_gesture": 2,
                "word_channels": "acc_z",
                "frames": "whole",
                "keep": 18,
                "normalize": "gesture",
                "template": "frequent",
            }
        }
