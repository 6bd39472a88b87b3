"""More to learn from: the corpus at other paces and on other devices, and simulated movement.

The sets are mostly long, even trials of fit people. Cut short and shuffled, they teach where an
activity ends; slowed down, they stand in for the frail.
"""

import re
import zlib
from dataclasses import replace
from itertools import groupby

import numpy as np
from corpus import KIND_NAMES, joined
from scipy import signal as filters
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from fastsax_kernels.rules.everyday import RATE_HZ

_FINE = 4
"""Variations are made at this many times the model's rate."""
_FINE_HZ = _FINE * RATE_HZ
_COPIES = {"dsads": 4, "har70plus": 3, "pebble": 3, "oxford": 3}
"""Of the sets that are small, or alone of their kind. The others get one."""
_PIECE_S = (8, 60)
_PACE = {"running": (0.88, 1.12), "jumping": (0.65, 1.4), "ball": (0.8, 1.25), None: (0.7, 1.2)}
_SIMULATED_PIECES = {"thigh": 1, "waist": 8, "wrist": 3}
"""For each recording; there are fewest of the waist."""
_WALKING, _RUNNING, _SIMULATED = map(KIND_NAMES.index, ("walking", "running", "simulated_jumping"))
_SEATED = [KIND_NAMES.index(kind) for kind in ("sitting", "handwork")]
_SLOW = filters.butter(2, 0.25, fs=_FINE_HZ, output="sos")
_TAPS = 81
_LOW_PASS = {hz: filters.firwin(_TAPS, hz, window=("kaiser", 5), fs=_FINE_HZ) for hz in (5, 6.25)}


def variations(corpus):
    """The same on every call. Each keeps its person, so that it is left out with them."""
    by_name, found = {recording.name: recording for recording in corpus}, []
    for _, group in groupby(sorted(corpus, key=_sitting), _sitting):
        recording = joined(list(group))
        rng = np.random.default_rng(zlib.crc32(recording.name.encode()))
        thigh = by_name.get(re.sub("waist$", "thigh", re.sub("torso$", "left_leg", recording.name)))
        pieces, fine = [], _at_fine_rate(recording)
        for _ in range(_COPIES.get(recording.data_set, 1)):
            pieces += _varied_pieces(*fine, rng)
        if recording.place == "waist" and thigh and thigh.place == "thigh":
            for _ in range(2):
                pieces += _varied_pieces(*_at_fine_rate(_at_the_hip(recording, thigh, rng)), rng)
        if recording.place and _WALKING in recording.kind:
            for _ in range(_SIMULATED_PIECES[recording.place]):
                x = _from_upright(recording) @ _jumps(recording.place, rng)
                pieces.append(_through_a_device(x, np.full(x.shape[1], _SIMULATED), rng))
        if pieces:
            found.append(_shuffled(recording, f"{recording.name}.varied", pieces, rng))
    return found


def _from_upright(recording):
    """The rotation that takes x to this recording's upright."""
    upright = np.nanmean(recording.signal[:, recording.kind == _WALKING], axis=1)
    return Rotation.align_vectors(upright, [1, 0, 0])[0].as_matrix()


def _at_the_hip(back, thigh, rng):
    """The sets have the back and the chest, but no hip, which feels some of its own leg's swing."""
    whole = np.isfinite(back.signal + thigh.signal).all(axis=0)
    x, leg = back.signal[:, whole], _from_upright(thigh).T @ thigh.signal[:, whole]
    slow = filters.butter(2, 0.25, fs=back.rate_hz, output="sos")
    own, swing = (each - filters.sosfiltfilt(slow, each) for each in (x, leg))
    turn, minute = _from_upright(back), round(60 * back.rate_hz)
    for start in range(0, x.shape[1], minute):
        part, heading = slice(start, start + minute), Rotation.from_euler("x", rng.uniform(0, 7))
        x[:, part] += rng.uniform(0.05, 0.35) * (
            turn @ heading.as_matrix() @ swing[:, part] - own[:, part]
        )
    return replace(back, signal=x, kind=back.kind[whole])


def _sitting(recording):
    """Pebble's recordings are too short to shuffle one by one."""
    return (
        recording.data_set,
        recording.person if recording.data_set == "pebble" else recording.name,
    )


def _at_fine_rate(recording):
    """The three axes and then their slow parts, without gaps; and each sample's kind."""
    up, down = round(2 * _FINE_HZ), round(2 * recording.rate_hz)
    whole = np.isfinite(recording.signal).all(axis=0)
    fine = filters.resample_poly(recording.signal[:, whole], up, down, axis=1, padtype="edge")
    fine = np.vstack([fine, filters.sosfiltfilt(_SLOW, fine)], dtype=np.float32)
    return fine, recording.kind[whole][np.arange(fine.shape[1]) * down // up]


def _log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _varied_pieces(fine, kind, rng):
    start = 0
    while start < len(kind) - _PIECE_S[0] * _FINE_HZ:
        piece = slice(start, start + round(_log_uniform(rng, *_PIECE_S) * _FINE_HZ))
        start, own = piece.stop, kind[piece]
        if (own >= 0).mean() < 0.5:
            continue
        main = _RUNNING if _RUNNING in own else np.bincount(own[own >= 0]).argmax()
        pace = _log_uniform(rng, *_PACE.get(KIND_NAMES[main], _PACE[None]))
        at = np.arange(0, len(own) - 1, pace)
        before, after = fine[:, piece][:, at.astype(int)], fine[:, piece][:, at.astype(int) + 1]
        x, slow = np.split(before + (at % 1).astype(np.float32) * (after - before), 2)
        vigour = rng.lognormal(0, 0.15) * (pace if main == _WALKING else 1)
        x = slow + vigour * (x - slow)
        if main in _SEATED and rng.random() < 0.25:
            x += _ride(x.shape[1], rng)
        elif rng.random() < 0.2:
            x += _rattle(x, rng)
        yield _through_a_device(x, own[at.astype(int)], rng)


def _rattle(x, rng):
    """A loose sensor rings after each jolt."""
    ringing = filters.iirpeak(rng.uniform(3, 7), rng.uniform(1, 3), fs=_FINE_HZ)
    jolts = np.diff(x, prepend=x[:, :1]) * rng.normal(1, 0.5, x.shape[1])
    return rng.normal(0, 0.6, (3, 3)) @ filters.lfilter(*ringing, jolts)


def _ride(samples, rng):
    """A vehicle: bouncing on its springs, rattling, and swaying through bends."""
    spring = filters.iirpeak(rng.uniform(1, 3), rng.uniform(1, 3), fs=_FINE_HZ)
    bounce = filters.lfilter(*spring, rng.standard_normal((3, samples)))
    sway = filters.sosfilt(_SLOW, rng.standard_normal((3, samples)))
    parts = bounce / bounce.std() * [[1], [0.5], [0.4]], rng.standard_normal((3, samples))
    shaking = parts[0] + rng.uniform(0.2, 1) * parts[1] + rng.uniform(0, 1.5) * sway / sway.std()
    return _log_uniform(rng, 0.015, 0.08) * Rotation.random(rng=rng).as_matrix() @ shaking


def _jumps(place, rng):
    """Hopping, or single jumps with rests. The ground's push averages 1 g, and is 0 in flight."""
    flight_s, is_hopping = rng.uniform(0.16, 0.4), rng.random() < 0.5
    contact_s, rest_s = rng.uniform(0.22, 0.4), _log_uniform(rng, 0.1, 1.2)
    cycles, phases = [], []
    while sum(map(len, cycles)) < 20 * _FINE_HZ:
        flight, contact, rest = (
            round(s * rng.lognormal(0, spread) * _FINE_HZ)
            for s, spread in ((flight_s, 0.06), (contact_s, 0.06), (rest_s, 0.2))
        )
        hump = np.sin(np.pi * (np.arange(contact) + 0.5) / contact)
        hump /= hump.sum()
        if is_hopping:
            push = [hump * (contact + flight)]
        else:  # Land, rise, stand, dip and push off.
            dip = rng.uniform(0.1, 0.35) * contact
            landing = hump * np.exp(-3 * np.arange(contact) / contact)
            landing *= (flight / 2 + dip) / landing.sum()
            push = [1 + landing, 1 - hump * dip, np.ones(rest), 1 - hump * dip]
            push += [1 + hump * (flight / 2 + dip)]
        cycles.append(np.concatenate([np.zeros(flight), *push]))
        phases.append(np.linspace(0, 2 * np.pi, len(cycles[-1]), endpoint=False))
    lift, phase = gaussian_filter1d(np.concatenate(cycles), 1), np.concatenate(phases)

    lift = 1 + (lift - 1) * rng.uniform(0.7, 1)

    def with_each_jump(size):
        waves = [
            rng.normal(0, size / k**0.5) * np.sin(k * phase + rng.uniform(0, 7)) for k in (1, 2, 3)
        ]
        return sum(waves) + gaussian_filter1d(rng.normal(0, size, len(phase)), 4)

    looseness = {"waist": 0.12, "thigh": 0.3, "wrist": 0.4}[place] * rng.lognormal(0, 0.4)
    tilt = with_each_jump(looseness) + rng.normal(0, looseness) * (lift - 1) / 2
    x = np.array([lift * np.cos(tilt), lift * np.sin(tilt), np.zeros(len(lift))])
    x += [with_each_jump(looseness * share) for share in (0.5, 1, 0.5)]
    return x + _rattle(x, rng) * 2 * looseness


def _through_a_device(x, kind, rng):
    """At the model's rate, from a device that has its own filter or none, range and errors."""
    if rng.random() < 0.15:
        x = x.clip(-2, 2)
    x = np.pad(x, [(0, 0), (_TAPS // 2, _TAPS // 2)], "edge")
    around = np.lib.stride_tricks.sliding_window_view(x, _TAPS, axis=1)[:, ::_FINE]
    cutoff_hz = rng.choice([6.25, 5, 0], p=[0.65, 0.15, 0.2])
    x = around.copy() @ _LOW_PASS[cutoff_hz] if cutoff_hz else around[..., _TAPS // 2]
    x = Rotation.from_rotvec(rng.normal(0, 0.07, 3)).as_matrix() @ x
    x = x * rng.normal(1, 0.015, (3, 1)) + rng.normal(0, 0.015, (3, 1))
    return x + rng.normal(0, rng.uniform(0, 0.008), x.shape), kind[::_FINE]


def _shuffled(recording, name, pieces, rng):
    signals, kinds = zip(*(pieces[i] for i in rng.permutation(len(pieces))), strict=True)
    signal, kind = np.hstack(signals).astype(np.float32), np.hstack(kinds).astype(np.int16)
    return replace(recording, name=name, rate_hz=RATE_HZ, signal=signal, kind=kind, steps=None)
