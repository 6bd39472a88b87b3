"""Bags of patterns, counted without passing through text."""

from typing import Any, Self

from pyts.transformation import BagOfPatterns as _TheirBagOfPatterns
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.utils.validation import check_is_fitted

from fastsax.compat.pyts._approximation import PUBLIC
from fastsax.compat.pyts._words import bag_like, documents_of, fitted_vectorizer


class BagOfPatterns(_TheirBagOfPatterns):
    """How often each word occurs in each series; see `pyts.transformation.BagOfPatterns`."""

    __module__ = PUBLIC

    def fit(self, X: Any, y: Any = None) -> Self:
        return super().fit(X, y) if self._learn(X) is None else self

    def fit_transform(self, X: Any, y: Any = None) -> Any:  # type: ignore[override]
        counts = self._learn(X)
        if counts is None:
            return super().fit_transform(X, y)
        return counts if self.sparse else counts.toarray()

    def transform(self, X: Any) -> Any:
        check_is_fitted(self, "vocabulary_")
        documents = documents_of(bag_like(self), X)
        if documents is None:
            return super().transform(X)
        counts = documents.count(self._vectorizer.vocabulary_)
        return counts if self.sparse else counts.toarray()

    def _learn(self, X: Any) -> Any:
        documents = documents_of(bag_like(self), X)
        if documents is None:
            return None
        counts, columns = documents.learn()
        self.vocabulary_ = dict(zip(columns.values(), columns, strict=True))
        self._vectorizer = fitted_vectorizer(CountVectorizer, columns)
        return counts
