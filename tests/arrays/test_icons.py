import numpy as np

import fastsax
from tests.arrays.test_sax import word

X = word("ccddddbbaabbcdddcbbaabbcdddcbaab")
Y = word("aaccdaabdddaacccabcddbabddbacddc")
Z = word("cbaaabcbbabdbbaabcbbbcdcbabbbabc")


def code(letters):
    return word(letters) @ [16, 4, 1]


def test_trigrams_are_counted_as_in_the_paper(backend):
    counts = fastsax.icons(X, 4, backend=backend)
    assert (counts.shape, counts.sum()) == ((64,), 30)
    assert (counts[code("ddd")], counts[code("aab")]) == (4, 3)


def test_the_first_symbol_and_the_first_channel_are_most_significant(backend):
    assert fastsax.icons(word("dab"), 4, backend=backend).argmax() == 49
    assert fastsax.multichannel_icons([[3], [0], [1]], 4, backend=backend).argmax() == 49


def test_cross_channel_words_are_counted_as_in_the_paper(backend):
    words = np.array([X, Y, Z])
    assert fastsax.multichannel_icons(words, 4, backend=backend).sum() == 32
    assert fastsax.multichannel_icons(words[:, :1], 4, backend=backend)[code("cac")] == 1


def test_runs_with_a_missing_symbol_are_skipped(backend):
    assert fastsax.icons([0, 1, 255, 1, 1], 2, ngram=2, backend=backend).tolist() == [0, 1, 0, 1]
    got = fastsax.multichannel_icons([[1, 255, 0], [0, 0, 255]], 2, backend=backend)
    assert got.tolist() == [0, 0, 1, 0]


def test_counts_do_not_overflow(backend):
    for length in (255, 256, 65_536):
        counts = fastsax.icons(np.zeros(length, int), 2, ngram=1, backend=backend)
        assert (counts.dtype.kind, counts.tolist()) == ("u", [length, 0])
