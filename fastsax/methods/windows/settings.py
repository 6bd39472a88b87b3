"""The settings of the windows method. The defaults are the thesis's first setting."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fastsax.methods.settings import setting
from fastsax.methods.windowing import WindowSettings


@dataclass(frozen=True)
class WindowsSettings(WindowSettings):
    features: Literal["fs1", "fs2", "fs3", "histogram"] = setting(
        "fs3", "fs1 (mean), fs2 (and deviation), fs3 (and extremes, crossings) or histogram"
    )
    acc_range_g: float = setting(2.0, "histogram: acceleration spans +- this", low=0.01, high=1000)
    gyro_range_dps: float = setting(512.0, "histogram: rotation spans +- this", low=1, high=1e5)
    null: bool = setting(False, "keep unlabelled time as a class of its own")
    classifier: Literal["tree", "knn", "bayes", "centroid", "mlp"] = setting(
        "tree", "tree, knn, bayes, centroid or mlp"
    )
    preset: Literal["first", "second"] = setting(
        "first", "which of the thesis's settings the next four keys start from: first or second"
    )
    neighbors: int = setting(3, "knn: training windows that vote", low=1, high=1000)
    criterion: Literal["gini", "entropy"] = setting("gini", "tree: impurity, gini or entropy")
    max_depth: int | None = setting(None, "tree: most splits above a leaf", low=1, high=10_000)
    max_features: float = setting(1.0, "tree: share of features tried per split", low=0.001, high=1)
    standardize: bool = setting(False, "knn, centroid: give every feature the same variance")
    hidden_units: int = setting(60, "mlp: sigmoid units", low=1, high=4096)
    batches: int = setting(5000, "mlp: batches of 32 windows to train on", low=1, high=10**8)
    seed: int = setting(0, "tree, mlp: for their random choices", low=0, high=2**32 - 1)

    @classmethod
    def presets(cls) -> Mapping[str, Mapping[str, Any]]:
        second = {"neighbors": 6, "criterion": "entropy", "max_depth": 20, "max_features": 0.7}
        return {"second": second}
