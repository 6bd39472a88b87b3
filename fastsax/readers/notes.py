"""What a reader has to tell about one recording."""

from typing import NamedTuple

from fastsax.base.errors import InputError, log

_DAMAGED_SPOTS = 20
"""So many are told one by one, and the rest as a number."""
PLAINLY_TOO_MANY_ROWS = 60_000
"""So many bad rows, where they are also too large a share so far, need no reading to the end."""


class Told(NamedTuple):
    conversions: tuple[str, ...]
    damage: tuple[str, ...]


class Notes:
    """Collects the sentences of a `Header`, and logs those that need attention."""

    def __init__(self) -> None:
        self.revised = False
        """Set where fastsax 0.1.0 made other samples of the file, as `Header.revised`."""
        self._warns: dict[str, bool] = {}
        self._once: list[str] = []
        self._damage: dict[str, bool] = {}
        self._counts: dict[str, tuple[int, str]] = {}
        self._borne: dict[object, tuple[int, float, str]] = {}

    def say(self, sentence: str, *, once: bool = False) -> None:
        """What is said `once` does not hold for a later recording of the same file."""
        self._warns.setdefault(sentence, False)
        self._once += [sentence] if once else []

    def warn(self, sentence: str) -> None:
        self._warns[sentence] = True

    def damage(self, sentence: str, *, warn: bool = True) -> None:
        """Tell of something lost or left out: where, how long and why."""
        if warn and len(self._damage) >= _DAMAGED_SPOTS:
            self.count("further damaged spots", 1)
        else:
            self._damage[sentence] = warn

    def count(self, what: str, number: int, example: str = "", *, where: str = "") -> None:
        """Add to a tally of damage, which becomes one warning with its first example or place."""
        if number:
            shown = f", such as {example[:60]!r}" if example else where and f", the first {where}"
            so_far, first = self._counts.get(what, (0, shown))
            self._counts[what] = so_far + int(number), first

    def bear(self, fault: object, rows: int, share: float, refusal: str) -> None:
        """Put up with bad rows, as long as they are no more than a `share` of the whole file."""
        so_far, _, first = self._borne.get(fault, (0, share, refusal))
        self._borne[fault] = so_far + rows, share, first

    def check_borne(self, all_rows: int, *, at_end: bool) -> None:
        for rows, share, refusal in list(self._borne.values()):
            if rows > 3 + share * all_rows and (at_end or rows > PLAINLY_TOO_MANY_ROWS):
                raise InputError(refusal)

    def close(self, name: object) -> Told:
        """Damage is told once; the rest also holds for a later recording of the same file."""
        damage, counts = self._damage, self._counts
        self._damage, self._counts = {}, {}
        for what, (number, first) in list(counts.items()):
            damage[f"{what}: {number:,}{first}"] = True
        told = self._warns | damage
        self._warns = {sentence: False for sentence in self._warns if sentence not in self._once}
        self._once = []
        for sentence in (sentence for sentence, warns in told.items() if warns):
            log.warning("%s: %s", name, sentence)
        return Told(tuple(told), tuple(damage))


def in_seconds(time_us: float) -> str:
    """`1,234.5 s`, and more decimals for what is under a second."""
    digits = 1 if abs(time_us) >= 1e6 else 3
    return f"{time_us / 1e6:,.{digits}f}".rstrip("0").rstrip(".") + " s"
