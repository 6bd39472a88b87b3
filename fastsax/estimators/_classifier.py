"""Any of the methods as a scikit-learn classifier."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from fastsax.base.errors import InputError, log
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE
from fastsax.estimators._series import (
    ArrayTrack,
    SeriesEstimator,
    batches,
    bind_method,
    takes_whole_series,
    track_for,
    whole_series_pieces,
)
from fastsax.jobs.blocks import training_adaptation
from fastsax.methods import DEFAULT_METHOD, method_type
from fastsax.methods.pieces import Examples, Pieces

_MAX_CLASSES = np.iinfo(np.int16).max


def _gives_probabilities(classifier: "ActivityClassifier") -> bool:
    try:
        return hasattr(method_type(str(classifier.method)), "probabilities")
    except InputError:
        return False  # `fit` reports the unknown method.


class ActivityClassifier(ClassifierMixin, SeriesEstimator):
    """One of the methods of `fastsax.train`, with each series as a recording of one activity.

    A method with fixed windows takes a series as one window, unless `settings` has `window_s`.
    Where a series gives several pieces, it gets the class that covers most of it.

    Acceleration is in g and rotation in rad/s. `channels` names the channels as an archive does.
    Without it, one channel is `acc_x`, three are `acc_x, acc_y, acc_z`, six add the gyroscope's,
    and any other number are unrelated signals.
    """

    _parameters: Arrays

    def __init__(
        self,
        method: str = DEFAULT_METHOD,
        *,
        settings: Mapping[str, Any] | None = None,
        rate_hz: float = 50.0,
        channels: Sequence[str] | None = None,
        backend: str = "numba",
    ) -> None:
        self.method, self.settings, self.backend = method, settings, backend
        self.rate_hz, self.channels = rate_hz, channels

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_calibration" in state:  # Its name in 0.1.0.
            state["_adaptation"] = state.pop("_calibration")
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_parameters")

    def fit(self, X: Any, y: Any) -> Self:
        if self.__sklearn_is_fitted__():  # A fit that fails must not leave half of the last one.
            del self._parameters
        series, label = self._series(X, fitting=True), self._encode(y)
        check_consistent_length(series, label)
        choices = self.channels, self.rate_hz, self.backend, self.series_shape_
        method = self._method = bind_method(self.method, self.settings, *choices)
        surveyed = map(self._track, series if method.adapted_to == "training" else ())
        surveys = [method.survey(track, 0, track.samples) for track in surveyed]
        self._adaptation = training_adaptation(method, surveys)

        summaries: list = []
        for batch in batches(series):
            case, pieces = self._pieces(series[batch], training=True)
            if len(pieces):
                of_piece, nobody = label[batch][case], np.zeros(len(pieces), np.int32)
                examples = Examples(pieces.features, of_piece, of_piece, nobody, len(self.classes_))
                summaries = [method.merge([*summaries, method.summarize(examples)])]
        if not summaries:
            raise InputError(
                f"the {method.name} method finds no piece in these series of "
                f"{self.series_shape_[-1]} samples; check rate_hz, or pass longer series"
            )
        self._commonest = np.bincount(label).argmax()
        self._parameters = method.fit(summaries[0])
        return self

    def predict(self, X: Any) -> np.ndarray:
        """A series in which the method finds no piece gets the commonest class of `fit`."""
        best = self._support(X).argmax(axis=1)
        return self.classes_[best]

    @available_if(_gives_probabilities)
    def predict_proba(self, X: Any) -> np.ndarray:
        """`(case, class)`, for the fusion method: the mean over the windows of each series."""
        support = self._support(X)
        return support / support.sum(axis=1, keepdims=True)

    def _encode(self, y: Any) -> np.ndarray:
        y = column_or_1d(y, warn=True)
        check_classification_targets(y)
        self.classes_, label = np.unique(y, return_inverse=True)
        if len(self.classes_) > _MAX_CLASSES:
            raise InputError(f"y has over {_MAX_CLASSES:,} classes; merge some")
        return label.astype(np.int16)

    def _support(self, X: Any) -> np.ndarray:
        """For each series and class, the pieces' votes or probabilities times their lengths."""
        check_is_fitted(self)
        series = self._series(X, fitting=False)
        support = np.zeros((len(series), len(self.classes_)))
        for batch in batches(series):
            case, pieces = self._pieces(series[batch], training=False)
            if not len(pieces):
                continue
            length = pieces.stop - pieces.start
            if probabilities := getattr(self._method, "probabilities", None):
                classes, probability = probabilities(self._parameters, pieces.features)
                np.add.at(support[batch], (case[:, None], classes), probability * length[:, None])
            else:
                label, _ = self._method.classify(self._parameters, pieces.features)
                np.add.at(support[batch], (case, label), length * (label != NONE))
        if (undecided := ~support.any(axis=1)).any():
            log.warning("%d series gave no piece, and get the commonest class", undecided.sum())
            support[undecided, self._commonest] = 1
        return support

    def _track(self, signal: np.ndarray) -> ArrayTrack:
        return track_for(self._method, signal, self.channels, self.rate_hz)

    def _pieces(self, series: np.ndarray, training: bool) -> tuple[np.ndarray, Pieces]:
        """The pieces of all series, and the series that each came from."""
        method = self._method
        if series.ndim == 3 and takes_whole_series(method, series.shape[-1]):
            return np.arange(len(series)), whole_series_pieces(method, series)
        found = []
        for track in map(self._track, series):
            adaptation = self._adaptation
            if method.adapted_to == "recording":
                adaptation = method.adapt(method.survey(track, 0, track.samples))
            pieces, _ = method.extract(track, 0, track.samples, adaptation, None)
            found.append(pieces[method.trainable(pieces, track.samples)] if training else pieces)
        return np.repeat(np.arange(len(series)), [len(each) for each in found]), Pieces.join(found)
