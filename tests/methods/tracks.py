"""Running a method on an array, without an archive."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastsax.methods import method_type
from fastsax.methods.pieces import Examples, Pieces
from fastsax.readers.synthetic import SIX_CHANNELS


@dataclass
class ArrayTrack:
    signal: np.ndarray
    longest_read: int = 0

    @property
    def samples(self):
        return self.signal.shape[1]

    def read(self, start, stop):
        assert 0 <= start <= stop <= self.samples
        self.longest_read = max(self.longest_read, stop - start)
        block = np.array(self.signal[:, start:stop], np.float32, order="C")
        block.flags.writeable = False
        return block


def bind(name, channels=SIX_CHANNELS[:3], rate_hz=25.0, backend="numba", **settings):
    kind = method_type(name)
    return kind(kind.settings_type.parse(settings), channels, rate_hz, backend)


def adaptation_of(method, track, borders=()):
    if method.adapted_to is None:
        return {}
    surveys = [method.survey(track, *block) for block in _blocks(track, borders)]
    return method.adapt({key: sum(each[key] for each in surveys) for key in surveys[0]})


def pieces_of(method, signal, borders=()):
    """Adapted on the signal itself, and cut in blocks that meet at `borders`."""
    track = signal if isinstance(signal, ArrayTrack) else ArrayTrack(np.atleast_2d(signal))
    adaptation, carry, found = adaptation_of(method, track, borders), None, []
    for block in _blocks(track, borders):
        pieces, carry = method.extract(track, *block, adaptation, carry)
        carry = carry if method.sequential else None
        found.append(pieces)
    return Pieces.join(found)


def relayed_pieces_of(method, signal, borders):
    """As `pieces_of`, but each block is scouted by itself, as in a long recording."""
    track = ArrayTrack(signal)
    adaptation, carry, found = adaptation_of(method, track, borders), None, []
    for block in _blocks(track, borders):
        scouted = method.scout(track, *block, adaptation)
        own, carry = method.relay(track, *block, adaptation, scouted, carry)
        found.append(method.extract(track, *block, adaptation, own)[0])
    return Pieces.join(found)


def examples(features, label, part=None, subject=None):
    label = np.asarray(label, np.int16)
    part, subject = label if part is None else part, 0 * label if subject is None else subject
    return Examples(np.asarray(features, np.float32), label, np.asarray(part), subject, 8)


def cycling(samples, period, axes=3):
    """Exactly periodic, and out of phase from axis to axis."""
    return np.sin(2 * np.pi * np.arange(samples) / period + np.arange(axes)[:, None])


def _blocks(track, borders):
    return pairwise(sorted({0, *borders, track.samples}))
