import pytest

from fastsax.evaluation.sweep import plots
from tests.helpers import synthetic_archive


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "archive"
    return synthetic_archive(path, duration_s=50, bout_s=6.3)


@pytest.fixture
def no_drawing(monkeypatch):
    """It would take most of the time, and has tests of its own."""
    monkeypatch.setattr(plots, "plot_scores", lambda sweep: b"")
    monkeypatch.setattr(plots, "plot_activities", lambda sweep: b"")
