"""What a reader has to tell about one recording."""

from fastsax.base.errors import log


class Notes:
    """Collects the sentences of `Header.conversions`, and logs those that need attention."""

    def __init__(self) -> None:
        self._warns: dict[str, bool] = {}
        self._counts: dict[str, tuple[int, str]] = {}

    def say(self, sentence: str) -> None:
        self._warns.setdefault(sentence, False)

    def warn(self, sentence: str) -> None:
        self._warns[sentence] = True

    def count(self, what: str, number: int, example: str = "") -> None:
        """Add to a tally of damage, which becomes one warning with its first example."""
        if number:
            so_far, first = self._counts.get(what, (0, example))
            self._counts[what] = so_far + int(number), first

    def close(self, name: object) -> tuple[str, ...]:
        for what, (number, example) in list(self._counts.items()):
            self.warn(f"{what}: {number}" + (f", such as {example[:60]!r}" if example else ""))
        for sentence, warns in list(self._warns.items()):
            if warns:
                log.warning("%s: %s", name, sentence)
        return tuple(self._warns)
