from tests.results.fixtures import model, predicted  # noqa: F401
