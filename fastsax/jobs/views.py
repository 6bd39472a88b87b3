"""Which of a recording's sensors a method and the measures read, and what is known of it."""

from dataclasses import dataclass, field

from fastsax.archive.catalog import Entry
from fastsax.base.channels import accelerometers, place_named
from fastsax.base.formats import Arrays
from fastsax.base.recording import axes
from fastsax.jobs.track import ArchiveTrack, Sensor
from fastsax.measures.frames import watched_channels
from fastsax.methods.base import Method


@dataclass(frozen=True)
class View:
    channels: tuple[str, ...]
    """The recording's names for what the method reads."""
    sensor: Sensor | None = None
    adaptation: Arrays = field(default_factory=dict)

    def track(self, entry: Entry, method: Method) -> ArchiveTrack:
        return ArchiveTrack(entry, self.channels, method.rate_hz, method.kernels, self.sensor)


def possible_views(entry: Entry, method: Method, place: str = "auto") -> list[View]:
    """Several only for a method that takes any accelerometer, and a recording that has several."""
    if method.one_accelerometer:
        names, trained_on = accelerometers(entry.channels), accelerometers(method.channels)
        if trained_on != ["acc"] and set(trained_on) <= set(names):
            names = trained_on
        names = [name for name in names if place_named(name) == place] or names
        return [View(axes(name), Sensor(name, is_read_corrected=True)) for name in names]
    names = accelerometers(watched_channels(entry, method.channels)) * entry.gravity_included
    wanted = "wrist" if place == "auto" else place
    names.sort(key=lambda name: place_named(name) != wanted)
    return [View(method.channels, Sensor(names[0]) if names else None)]
