"""How long a new process takes to its first answer."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from fastsax.bench.inputs import noise
from fastsax.bench.table import Benchmark, Peer


def _python(*arguments: str, stdin: bytes = b"", **environment: str) -> bytes:
    """What a new interpreter prints. It finds the same packages as this one."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    command = [sys.executable, "-P", *arguments]
    return subprocess.check_output(command, input=stdin, env=environment, stderr=subprocess.PIPE)


def _word_from(script: str, x: np.ndarray, **environment: str) -> np.ndarray:
    reading = "import sys, numpy; x = numpy.frombuffer(sys.stdin.buffer.read())[None].copy()"
    script = f"{reading}; {script}; print(*word[0])"
    return np.array([_python("-c", script, stdin=x.tobytes(), **environment).split()], int)


def _our_word(x: np.ndarray, backend: str) -> np.ndarray:
    return _word_from(_our_script(backend), x)


def _our_word_with_empty_cache(x: np.ndarray, backend: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as empty:
        return _word_from(_our_script(backend), x, NUMBA_CACHE_DIR=empty)


def _our_script(backend: str) -> str:
    return f"import fastsax; word = fastsax.sax(x, 32, 4, backend={backend!r})"


def _pyts(x: np.ndarray) -> Callable:
    import_module("pyts")
    script = (
        "from pyts import approximation as a, preprocessing as p;"
        "frames = a.PiecewiseAggregateApproximation(4).transform(p.StandardScaler().transform(x));"
        "word = a.SymbolicAggregateApproximation(4, 'normal', alphabet='ordinal').transform(frames)"
    )
    return partial(_word_from, script, x)


def _start(name: str, call: Callable, peer: Peer, **options: Any) -> Benchmark:
    series = partial(noise, shape=(1, 128))
    return Benchmark(name, series, call, [peer], "starts", lambda x: 1, **options)


_PYTS = Peer("pyts", _pyts, expected=partial(_our_word, backend="numpy"))
_IMPORT_NUMPY = Peer(
    'python -c "import numpy"',
    lambda x: partial(_python, "-c", "import numpy"),
    must=3,
    aim=1.5,
    is_floor=True,
)

STARTS = [
    _start("start: sax in a new process, compiled before", _our_word, _PYTS),
    _start("start: sax in a new process, cold compile cache", _our_word_with_empty_cache, _PYTS),
    _start(
        "start: fastsax --help",
        lambda x, backend: _python("-m", "fastsax", "--help"),
        _IMPORT_NUMPY,
        is_job=True,
    ),
]
