"""scikit-learn estimators for series that are cut: `(case, time)` or `(case, channel, time)`."""

from fastsax.estimators._classifier import ActivityClassifier
from fastsax.estimators._transforms import PAA, SAX, FusionFeatures, Icons, WindowFeatures

__all__ = ["PAA", "SAX", "ActivityClassifier", "FusionFeatures", "Icons", "WindowFeatures"]
