"""How the page writes its figures."""

from datetime import datetime

__all__ = ["duration", "minutes", "number", "percent", "short", "time_of_day"]

_NOTHING = "\N{EN DASH}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return _NOTHING
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s" if seconds else "0"
    if round(seconds) < 3600:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{:,} h {:02} min".format(*divmod(round(seconds / 60), 60))


def minutes(seconds: float | None) -> str:
    return _NOTHING if seconds is None else f"{seconds / 60:,.0f} min"


def time_of_day(moment: datetime | None) -> str:
    return _NOTHING if moment is None else f"{moment:%H:%M}"


def percent(share: float | None) -> str:
    return _NOTHING if share is None else f"{100 * share:.1f}%"


def number(value: float | None, decimals: int = 0) -> str:
    return _NOTHING if value is None else f"{value:,.{decimals}f}"


def short(value: float) -> str:
    """Few digits, for a crowded table."""
    text = f"{value:.2f}" if 0.1 <= abs(value) < 10 else f"{value:.3g}"
    text = f"{value:.2g}" if abs(value) < 0.1 else text
    return text.replace("e-0", "e-").replace("-", "\N{MINUS SIGN}")
