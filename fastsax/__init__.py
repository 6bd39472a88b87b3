"""Activity timelines from wearable motion recordings, on tuned SAX kernels."""

from importlib import import_module as _import_module

from fastsax._version import __version__ as __version__

# Names load on first use, so that `import fastsax` costs neither Numba nor Dask.
_HOMES = {
    "breakpoints": "_arrays.sax",
    "digitize": "_arrays.sax",
    "paa": "_arrays.sax",
    "sax": "_arrays.sax",
    "mindist": "_arrays.distances",
    "nearest": "_arrays.distances",
    "icons": "_arrays.icons",
    "multichannel_icons": "_arrays.icons",
    "denoise": "_arrays.filters",
    "reclassify": "_arrays.smoothing",
    "variable_paa": "_arrays.gestures",
    "periodic_segments": "_arrays.periodic",
    "window_features": "_arrays.windows",
    "ingest": "engine.ingest",
    "open_archive": "archive.reading",
    "train": "engine.train",
    "Model": "engine.model",
    "load_model": "engine.model",
    "predict": "engine.predict",
    "Results": "engine.results",
    "evaluate": "evaluation.evaluate",
    "Evaluation": "evaluation.scores",
    "sweep": "evaluation.sweep",
    "patch": "compat._patch",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastsax' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"fastsax.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
