"""A results folder as users see it."""

from typing import TYPE_CHECKING, Any

from fastsax.base.storage import PathLike
from fastsax.results.folder import ResultsFolder

if TYPE_CHECKING:
    import pandas


class Results:
    """A folder that `predict`, `evaluate` or `sweep` wrote. `Results(path)` opens one."""

    def __init__(self, path: PathLike) -> None:
        self._folder = ResultsFolder(path)

    @property
    def path(self) -> str:
        return self._folder.path

    @property
    def complete(self) -> bool:
        """Whether the run came to its end and wrote the tables. Some recordings may have failed."""
        return self._folder.manifest["complete"]

    @property
    def failed(self) -> dict[str, str]:
        """The cause for each recording that has no timeline, and each file that `run` left out."""
        return self._folder.manifest.get("unread", {}) | self._folder.manifest["failed"]

    def table(self, name: str) -> "pandas.DataFrame":
        """One of the folder's tables, such as `"bouts"` or `"daily"`, as a data frame.

        `"dictionary"` lists the tables and explains their columns.
        """
        import pandas

        frame = self._folder.frame(str(name).removesuffix(".csv"))
        return pandas.DataFrame({column.name: column.to_numpy() for column in frame})

    def to_dict(self) -> dict[str, Any]:
        """What `fastsax info --json` prints of these results."""
        return self._folder.to_dict()

    def __fspath__(self) -> str:
        return self.path

    def __repr__(self) -> str:
        return f"<fastsax results {self.path}{'' if self.complete else ', unfinished'}>"
