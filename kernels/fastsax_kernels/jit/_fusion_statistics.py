"""Statistics of the signals in a tile. A signal is the `n` rows from `at` on, followed by zeros.

The zeros let a lagged product run past the signal's end, so that its loop needs no tail.
"""

import numpy as np

from fastsax_kernels.jit._compile import helper
from fastsax_kernels.jit._fusion_tile import Lanes, every, get, put
from fastsax_kernels.jit._simd import Code, maximum, minimum, multiply_add, sqrt, where
from fastsax_kernels.jit._vector_type import call, operation
from fastsax_kernels.rules.fusion import SPREAD_FLOOR

ECHO_UNROLL = 4


@helper
def centre(tile: np.ndarray, at: int, n: int) -> tuple[Lanes, Lanes]:
    """Subtract the mean in place, and return it with the standard deviation."""
    shift, total, squares = get(tile, at), every(0.0), every(0.0)
    for t in range(at, at + n):
        total += get(tile, t) - shift
    mean = total / n
    for t in range(at, at + n):
        value = get(tile, t) - shift - mean
        put(tile, t, value)
        squares = multiply_add(value, value, squares)
    return shift + mean, sqrt(squares / n)


@helper
def changes(tile: np.ndarray, at: int, n: int, lag: int) -> tuple[Lanes, Lanes, Lanes]:
    """The mean size, the root mean square and the skew of the changes over `lag` frames."""
    sizes = squares = cubes = every(0.0)
    for t in range(at, at + n - lag):
        change = get(tile, t + lag) - get(tile, t)
        square = change * change
        sizes += size_of(change)
        squares += square
        cubes = multiply_add(square, change, cubes)
    rms = sqrt(squares / (n - lag))
    spread = rms + SPREAD_FLOOR
    return sizes / (n - lag), rms, cubes / (spread * spread * spread * (n - lag))


@helper
def standardize(tile: np.ndarray, at: int, n: int, std: Lanes) -> tuple[Lanes, ...]:
    """Scale a centred signal in place, and return its skew, kurtosis, least and greatest value."""
    scale = 1.0 / (std + SPREAD_FLOOR)
    cubes = fourths = every(0.0)
    low = high = get(tile, at) * scale
    for t in range(at, at + n):
        z = get(tile, t) * scale
        put(tile, t, z)
        square = z * z
        cubes = multiply_add(square, z, cubes)
        fourths = multiply_add(square, square, fourths)
        low, high = minimum(low, z), maximum(high, z)
    return cubes / n, fourths / n, low, high


@helper
def shares_beyond(tile: np.ndarray, at: int, n: int, cut: float) -> tuple[Lanes, Lanes]:
    """The shares of the frames that reach `-cut` and `cut`."""
    lower = upper = every(0.0)
    for t in range(at, at + n):
        z = get(tile, t)
        lower = where(z >= -cut, lower + 1.0, lower)
        upper = where(z >= cut, upper + 1.0, upper)
    return lower / n, upper / n


@helper
def echo(tile: np.ndarray, at: int, n: int, lag: int) -> Lanes:
    """The autocorrelation, in four sums so that none waits for another."""
    a = b = c = d = every(0.0)
    for t in range(at, at + n - lag, ECHO_UNROLL):
        a = multiply_add(get(tile, t), get(tile, t + lag), a)
        b = multiply_add(get(tile, t + 1), get(tile, t + lag + 1), b)
        c = multiply_add(get(tile, t + 2), get(tile, t + lag + 2), c)
        d = multiply_add(get(tile, t + 3), get(tile, t + lag + 3), d)
    return (a + b + c + d) / (n - lag)


@helper
def products(
    tile: np.ndarray, first: int, second: int, n: int, short: int, long: int
) -> tuple[Lanes, ...]:
    """Mean products of two signals: plain, of changes, of sizes, and the lead at each lag."""
    plain = of_changes = of_sizes = every(0.0)
    short_ahead = short_behind = long_ahead = long_behind = every(0.0)
    a_before, b_before = get(tile, first), get(tile, second)
    for t in range(n):
        a, b = get(tile, first + t), get(tile, second + t)
        product = a * b
        plain += product
        of_sizes += size_of(product)
        of_changes = multiply_add(a - a_before, b - b_before, of_changes)
        short_ahead = multiply_add(get(tile, first + t + short), b, short_ahead)
        short_behind = multiply_add(get(tile, second + t + short), a, short_behind)
        long_ahead = multiply_add(get(tile, first + t + long), b, long_ahead)
        long_behind = multiply_add(get(tile, second + t + long), a, long_behind)
        a_before, b_before = a, b
    short_lead = (short_ahead - short_behind) / (n - short)
    long_lead = (long_ahead - long_behind) / (n - long)
    return plain / n, of_changes / (n - 1), of_sizes / n, short_lead, long_lead


def fourier_tables(n_bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The roots of unity as (cos, sin), and the row where `transform` leaves each of its bins."""
    angle = -2 * np.pi * np.arange(n_bins // 2 + 1) / n_bins
    place = np.zeros(1, np.int64)
    while len(place) < n_bins // 2:
        place = np.concatenate([2 * place, 2 * place + 1])
    roots = np.column_stack([np.cos(angle), np.sin(angle)]).astype(np.float32)
    return roots, np.append(2 * place, 0)


@helper
def transform(
    tile: np.ndarray, at: int, taper: np.ndarray, roots: np.ndarray, spectrum: np.ndarray
) -> None:
    """A fast Fourier transform of half the length, with every other frame as imaginary part."""
    for t in range(len(spectrum)):
        put(spectrum, t, get(tile, at + t) * taper[t] if t < len(taper) else every(0.0))
    half, groups = len(spectrum) // 4, 1
    while half:
        for k in range(half):
            cos, sin = roots[2 * k * groups, 0], roots[2 * k * groups, 1]
            for group in range(groups):
                a = 2 * (2 * half * group + k)
                b = a + 2 * half
                a_real, a_imag = get(spectrum, a), get(spectrum, a + 1)
                b_real, b_imag = get(spectrum, b), get(spectrum, b + 1)
                put(spectrum, a, a_real + b_real)
                put(spectrum, a + 1, a_imag + b_imag)
                real, imag = a_real - b_real, a_imag - b_imag
                put(spectrum, b, multiply_add(real, cos, imag * -sin))
                put(spectrum, b + 1, multiply_add(real, sin, imag * cos))
        half, groups = half // 2, groups * 2


@helper
def band_power(
    spectrum: np.ndarray, roots: np.ndarray, place: np.ndarray, first: int, stop: int
) -> Lanes:
    """A bin and its mirror image give the spectra of the even and the odd frames, and so ours."""
    power = every(0.0)
    for k in range(first, stop):
        own, mirror, cos, sin = place[k], place[len(place) - 1 - k], roots[k, 0], roots[k, 1]
        a, b = get(spectrum, own), get(spectrum, own + 1)
        c, d = get(spectrum, mirror), get(spectrum, mirror + 1)
        real = a + c + (b + d) * cos + (a - c) * sin
        imag = b - d + (b + d) * sin - (a - c) * cos
        power += multiply_add(real, real, imag * imag)
    return power * 0.25


@operation
def size_of(code: Code, value: Lanes) -> Lanes:
    return call(code, "llvm.fabs.{}", value.type, value)
