"""Activity timelines from wearable motion recordings, on tuned SAX kernels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fastsax.base.former import offer_former_modules as _offer_former_modules
from fastsax.base.version import __version__ as __version__

if TYPE_CHECKING:
    from fastsax.archive.reading import open_archive as open_archive
    from fastsax.arrays.distances import mindist as mindist
    from fastsax.arrays.distances import nearest as nearest
    from fastsax.arrays.filters import denoise as denoise
    from fastsax.arrays.gestures import variable_paa as variable_paa
    from fastsax.arrays.icons import icons as icons
    from fastsax.arrays.icons import multichannel_icons as multichannel_icons
    from fastsax.arrays.periodic import periodic_segments as periodic_segments
    from fastsax.arrays.sax import breakpoints as breakpoints
    from fastsax.arrays.sax import digitize as digitize
    from fastsax.arrays.sax import fit_breakpoints as fit_breakpoints
    from fastsax.arrays.sax import paa as paa
    from fastsax.arrays.sax import sax as sax
    from fastsax.arrays.search import discords as discords
    from fastsax.arrays.search import motifs as motifs
    from fastsax.arrays.search import search as search
    from fastsax.arrays.smoothing import reclassify as reclassify
    from fastsax.arrays.windows import window_features as window_features
    from fastsax.arrays.words import bag_of_words as bag_of_words
    from fastsax.arrays.words import from_letters as from_letters
    from fastsax.arrays.words import inverse_paa as inverse_paa
    from fastsax.arrays.words import inverse_sax as inverse_sax
    from fastsax.arrays.words import to_letters as to_letters
    from fastsax.compat._patch import patch as patch
    from fastsax.evaluation.evaluate import evaluate as evaluate
    from fastsax.evaluation.scores import Evaluation as Evaluation
    from fastsax.evaluation.sweep import sweep as sweep
    from fastsax.evaluation.sweep.scores import Sweep as Sweep
    from fastsax.jobs.find import find as find
    from fastsax.jobs.ingest import ingest as ingest
    from fastsax.jobs.predict import predict as predict
    from fastsax.jobs.train import train as train
    from fastsax.methods.model import Model as Model
    from fastsax.methods.model import load_model as load_model
    from fastsax.pipeline.run import run as run
    from fastsax.results.public import Results as Results

# Names load on first use, so that `import fastsax` costs neither Numba nor Dask.
_HOMES = {
    "breakpoints": "arrays.sax",
    "digitize": "arrays.sax",
    "paa": "arrays.sax",
    "sax": "arrays.sax",
    "mindist": "arrays.distances",
    "nearest": "arrays.distances",
    "fit_breakpoints": "arrays.sax",
    "search": "arrays.search",
    "discords": "arrays.search",
    "motifs": "arrays.search",
    "to_letters": "arrays.words",
    "from_letters": "arrays.words",
    "inverse_paa": "arrays.words",
    "inverse_sax": "arrays.words",
    "bag_of_words": "arrays.words",
    "icons": "arrays.icons",
    "multichannel_icons": "arrays.icons",
    "denoise": "arrays.filters",
    "reclassify": "arrays.smoothing",
    "variable_paa": "arrays.gestures",
    "periodic_segments": "arrays.periodic",
    "window_features": "arrays.windows",
    "run": "pipeline.run",
    "ingest": "jobs.ingest",
    "open_archive": "archive.reading",
    "train": "jobs.train",
    "Model": "methods.model",
    "load_model": "methods.model",
    "predict": "jobs.predict",
    "Results": "results.public",
    "evaluate": "evaluation.evaluate",
    "Evaluation": "evaluation.scores",
    "sweep": "evaluation.sweep",
    "Sweep": "evaluation.sweep.scores",
    "find": "jobs.find",
    "patch": "compat._patch",
}

_SUBPACKAGES = ("compat", "estimators", "plot")

__all__ = list(_HOMES)

_offer_former_modules()


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return _import_module(f"fastsax.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fastsax' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"fastsax.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
