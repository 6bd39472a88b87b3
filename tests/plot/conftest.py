from tests.report.fixtures import study  # noqa: F401
