"""What a user can tell the readers."""

from dataclasses import dataclass

from fastsax._errors import InputError

LAYOUTS = ("auto", "hapt", "motionsense", "dsads")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of `fastsax.ingest` and a flag of the command."""

    layout: str = "auto"

    def __post_init__(self) -> None:
        if self.layout not in LAYOUTS:
            raise InputError(f"unknown layout {self.layout!r}; choose from {', '.join(LAYOUTS)}")
