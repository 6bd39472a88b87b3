"""scikit-learn's own checks."""

import numpy as np
import pytest
from sklearn.utils import estimator_checks

from fastsax import estimators
from fastsax.estimators import ActivityClassifier

SHORT_WORDS = {"n_segments": 2, "ngram": 2, "alphabet_size": 8, "median_s": 0}
# The NumPy backend spares a plain run the compiling of every kernel for two float types.
ESTIMATORS = [
    *(getattr(estimators, name)(backend="numpy") for name in estimators.__all__),
    ActivityClassifier("windows", backend="numpy"),
    ActivityClassifier("icons", settings=SHORT_WORDS, backend="numpy"),
]

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in cast")


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learn_accepts_the_estimator(estimator):
    estimator_checks.check_estimator(estimator, on_skip=None)


@pytest.mark.slow
@pytest.mark.parametrize("name", estimators.__all__)
def test_scikit_learn_accepts_the_defaults(name):
    estimator_checks.check_estimator(getattr(estimators, name)(), on_skip=None)


class OnCycles(ActivityClassifier):
    """The checks' rows are too short to cut, so each sets the posture of a few cycles."""

    def _shaped(self, X):
        rows = super()._shaped(X)[:, 0]
        posture = np.column_stack([rows[:, :2], np.zeros(len(rows))])
        return posture[..., None] + 0.5 * np.cos(2 * np.pi * np.arange(40) / 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "settings"),
    [("gestures", {"cut_channel": "acc_z", "sigma_s": 0.1}), ("periodic", {"features": "all"})],
)
def test_scikit_learn_accepts_the_methods_that_cut_for_themselves(method, settings):
    estimator_checks.check_estimator(OnCycles(method, settings=settings, rate_hz=10), on_skip=None)


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_dataframe_column_names_consistency,
    ],
)
@pytest.mark.parametrize("transform", [e for e in ESTIMATORS if hasattr(e, "transform")], ids=repr)
@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
def test_transforms_name_their_columns_and_give_data_frames(transform, check):
    check(type(transform).__name__, transform)
