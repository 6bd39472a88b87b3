"""Telling the user which inputs failed."""

from collections.abc import Mapping

from fastsax.base.errors import InputError, log

_MOST_IN_ERROR = 10


def warn_of(failed: Mapping[str, str]) -> None:
    for name, cause in failed.items():
        log.warning("%s", _line(name, cause))


def nothing_usable(summary: str, failed: Mapping[str, str]) -> InputError:
    lines = [_line(name, cause) for name, cause in failed.items()]
    if len(lines) == 1:
        return InputError(lines[0])
    if len(lines) > _MOST_IN_ERROR:
        lines[_MOST_IN_ERROR:] = [f"and {len(lines) - _MOST_IN_ERROR} more"]
    return InputError("\n  ".join([summary + ":" * bool(lines), *lines]))


def _line(name: str, cause: str) -> str:
    return cause if name in cause.partition(": ")[0] and ": " in cause else f"{name}: {cause}"
