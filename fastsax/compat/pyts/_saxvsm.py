"""SAX-VSM (Senin and Malinchik, 2013), counted without passing through text."""

from typing import Any, Self

import numpy as np
from pyts.classification import SAXVSM as _TheirSAXVSM
from sklearn.feature_extraction.text import TfidfTransformer, TfidfVectorizer
from sklearn.metrics.pairwise import cosine_similarity
from sklearn.preprocessing import LabelEncoder
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, check_X_y

from fastsax.compat.pyts._approximation import PUBLIC
from fastsax.compat.pyts._words import bag_like, documents_of, fitted_vectorizer


class SAXVSM(_TheirSAXVSM):
    """Picks the class with the most similar words; see `pyts.classification.SAXVSM`."""

    __module__ = PUBLIC

    def fit(self, X: Any, y: Any) -> Self:
        X, y = check_X_y(X, y)
        check_classification_targets(y)
        bag, labels = bag_like(self), LabelEncoder().fit(y)
        documents = documents_of(bag, X)
        if documents is None:
            return super().fit(X, y)
        counts, columns = documents.merged(labels.transform(y), len(labels.classes_)).learn()
        settings = {name: getattr(self, name) for name in ("use_idf", "smooth_idf", "sublinear_tf")}
        weighting = TfidfTransformer(norm=None, **settings)
        self.tfidf_ = weighting.fit_transform(counts.astype(np.float64)).toarray()
        self.idf_ = weighting.idf_ if self.use_idf else None
        self.classes_, self._bow = labels.classes_, bag
        self.vocabulary_ = dict(zip(columns.values(), columns, strict=True))
        self._tfidf = fitted_vectorizer(TfidfVectorizer, columns, norm=None, **settings)
        self._tfidf._tfidf = weighting
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "tfidf_")
        documents = documents_of(self._bow, X)
        if documents is None:
            return super().decision_function(X)
        return cosine_similarity(documents.count(self._tfidf.vocabulary_), self.tfidf_)
