import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fastsax
from fastsax.base.errors import InputError

X = np.arange(64.0)
WORD = [0, 1, 2, 3]
SIDEWAYS = xr.DataArray(np.zeros((64, 3)), dims=["time", "channel"])
WORDS = xr.DataArray(np.zeros((3, 2, 8), int), dims=["channel", "window", "segment"])
MANY = np.zeros((2_000_000, 1), np.uint8)

REFUSALS = {
    "alphabet_size is 1; it must be at least 2": lambda: fastsax.sax(X, 4, 1),
    "alphabet_size is 256; it must be at most 255": lambda: fastsax.breakpoints(256),
    "std is 0": lambda: fastsax.breakpoints(4, std=0),
    "x is empty": lambda: fastsax.sax([], 4, 4),
    "x holds complex128": lambda: fastsax.paa(X * 1j, 4),
    "x holds str": lambda: fastsax.paa(["1", "2"], 1),
    "rows of different lengths": lambda: fastsax.denoise([[1, 2], [3]], 50),
    "at least 1-dimensional": lambda: fastsax.paa(3.0, 1),
    "window is 65 samples, but x has only 64": lambda: fastsax.sax(X, 4, 4, window=65),
    "each window has only 3 samples": lambda: fastsax.sax(X, 4, 4, window=3),
    "each series has only 1 samples": lambda: fastsax.sax(X[:, None], 4, 4),
    "n_segments must be a whole number": lambda: fastsax.paa(X, 2.5),
    "step is 0": lambda: fastsax.sax(X, 4, 4, window=8, step=0),
    "step is given without window": lambda: fastsax.sax(X, 4, 4, step=2),
    "normalize must be True or False": lambda: fastsax.sax(X, 4, 4, normalize="no"),
    "choose one of fractional, floor": lambda: fastsax.paa(X, 4, remainder="up"),
    "choose one of numba, numpy": lambda: fastsax.paa(X, 4, backend="gpu"),
    "needs 3 breakpoints, not 2": lambda: fastsax.sax(X, 4, 4, breakpoints=[0, 1]),
    "not in ascending order": lambda: fastsax.digitize(X, [1, 0]),
    "breakpoints holds NaN": lambda: fastsax.digitize(X, [0, np.nan]),
    "1 to 254 cuts": lambda: fastsax.digitize(X, range(255)),
    "the symbol 3, but alphabet_size=3": lambda: fastsax.icons(WORD, 3),
    "the symbol -1": lambda: fastsax.mindist(WORD, [0, 0, 0, -1], 4, 8),
    "the symbol 256": lambda: fastsax.icons([0, 0, 256], 4),
    "integer symbols": lambda: fastsax.icons("abcd", 4),
    "each word has only 4 symbols": lambda: fastsax.icons(WORD, 4, ngram=5),
    r"255\*\*4 counts": lambda: fastsax.icons(WORD, 255, ngram=4),
    "lower alphabet_size or the number of channels": lambda: fastsax.multichannel_icons(MANY, 4),
    "a has 4 symbols per row and b has 3": lambda: fastsax.mindist(WORD, WORD[:3], 4, 8),
    "length is 2": lambda: fastsax.mindist(WORD, WORD, 4, 2),
    "more than this machine has": lambda: fastsax.mindist(MANY, MANY, 4, 8),
    "only 1 references": lambda: fastsax.nearest([X], [X], k=2),
    "references holds NaN": lambda: fastsax.nearest([[0]], [[1], [np.nan]]),
    "median is 4; it must be odd": lambda: fastsax.denoise(X, 50, median=4),
    "rate_hz is 0": lambda: fastsax.denoise(X, 0),
    "cutoff_hz is 1e-09": lambda: fastsax.denoise(X, 50, cutoff_hz=1e-9),
    "window is 4; it must be odd": lambda: fastsax.reclassify(WORD, 4),
    "labels holds -2": lambda: fastsax.reclassify([0, -2], 3),
    "labels holds float64": lambda: fastsax.reclassify(X, 3),
    "the limit is 32,767": lambda: fastsax.reclassify(range(40_000), 3),
    r"x.transpose\('channel', 'time'\)": lambda: fastsax.denoise(SIDEWAYS, 50),
    r"transpose\('window', 'channel', 'segment'\)": lambda: fastsax.multichannel_icons(WORDS, 4),
    r"x\[1\]: n_segments is 2": lambda: fastsax.paa([[1, 2], [3]], 2),
    "results differ in shape": lambda: fastsax.sax([X, X[:32]], 4, 4, window=8),
    "query is 65 samples, but x has only 64": lambda: fastsax.search(X, range(65)),
    "query has a gap": lambda: fastsax.search(X, [1, np.nan, 2]),
    "one series of at least 2 samples": lambda: fastsax.search(X, [X[:4], X[:4]]),
    "k is 0": lambda: fastsax.discords(X, 8, 0),
    "window is 1; it must be at least 2": lambda: fastsax.motifs(X, 1),
    "exclusion is -1": lambda: fastsax.motifs(X, 8, exclusion=-1),
    "the limit for motifs": lambda: fastsax.motifs(np.broadcast_to(0.0, 10**7 + 1), 8),
    "the letters end at 25": lambda: fastsax.to_letters([0, 26]),
    "text holds 'A'": lambda: fastsax.from_letters("Ab"),
    "words of 1 to 2 letters": lambda: fastsax.from_letters(["a", "ab"]),
    "less than the 4 frames": lambda: fastsax.inverse_sax(WORD, 4, 3),
    "no two different numbers": lambda: fastsax.fit_breakpoints([1, 1, np.nan], 4),
    "choose one of quantile": lambda: fastsax.fit_breakpoints(X, 4, "kmeans"),
    "x is a Dataset": lambda: fastsax.paa(SIDEWAYS.to_dataset(name="signal"), 1),
    "unknown size": lambda: fastsax.paa((lazy := da.from_array(X))[lazy > 3], 2),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_bad_input_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        REFUSALS[cause]()


@pytest.mark.parametrize("at", [0, 17, 63])
@pytest.mark.parametrize(
    "call",
    [
        lambda x, **options: fastsax.paa(x, 5, **options),
        lambda x, **options: fastsax.sax(x, 16, 4, **options),
        lambda x, **options: fastsax.sax(x, 3, 4, window=16, normalize=False, **options),
        lambda x, **options: fastsax.denoise(x, 50, **options),
        lambda x, **options: fastsax.search(x, [0, 2, 1], **options)[0],
        lambda x, **options: fastsax.discords(x, 8, **options)[0],
    ],
)
def test_infinity_is_refused_even_beside_a_gap(backend, call, at):
    x = X.copy()
    x[16], x[at] = np.nan, -np.inf
    with pytest.raises(InputError, match="x holds infinity"):
        call(x, backend=backend)
    lazy = call(da.from_array(x, 20), backend=backend)
    with pytest.raises(InputError, match="x holds infinity"):
        lazy.compute(scheduler="sync")


def test_values_whose_squares_overflow_are_refused(backend):
    with pytest.raises(InputError, match="too large to square"):
        fastsax.sax(X * 1e200, 4, 4, backend=backend)
