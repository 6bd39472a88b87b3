"""Activity timelines from wearable motion recordings, on tuned SAX kernels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fastsax._version import __version__ as __version__

if TYPE_CHECKING:
    from fastsax._arrays.distances import mindist as mindist
    from fastsax._arrays.distances import nearest as nearest
    from fastsax._arrays.filters import denoise as denoise
    from fastsax._arrays.gestures import variable_paa as variable_paa
    from fastsax._arrays.icons import icons as icons
    from fastsax._arrays.icons import multichannel_icons as multichannel_icons
    from fastsax._arrays.periodic import periodic_segments as periodic_segments
    from fastsax._arrays.sax import breakpoints as breakpoints
    from fastsax._arrays.sax import digitize as digitize
    from fastsax._arrays.sax import paa as paa
    from fastsax._arrays.sax import sax as sax
    from fastsax._arrays.smoothing import reclassify as reclassify
    from fastsax._arrays.windows import window_features as window_features
    from fastsax.archive.reading import open_archive as open_archive
    from fastsax.compat._patch import patch as patch
    from fastsax.engine.ingest import ingest as ingest
    from fastsax.engine.model import Model as Model
    from fastsax.engine.model import load_model as load_model
    from fastsax.engine.predict import predict as predict
    from fastsax.engine.results import Results as Results
    from fastsax.engine.train import train as train
    from fastsax.evaluation.evaluate import evaluate as evaluate
    from fastsax.evaluation.scores import Evaluation as Evaluation
    from fastsax.evaluation.sweep import sweep as sweep
    from fastsax.evaluation.sweep.scores import Sweep as Sweep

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
    "Sweep": "evaluation.sweep.scores",
    "patch": "compat._patch",
}

_SUBPACKAGES = ("compat", "estimators", "plot")

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return _import_module(f"fastsax.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fastsax' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"fastsax.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
