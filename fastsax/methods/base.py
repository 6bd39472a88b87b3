"""The one shape of a method: how to cut, what to compute, how to learn and how to smooth."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from fastsax.base.channels import quantity
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.base.runs import Runs
from fastsax.methods.pieces import Examples, Pieces, Track
from fastsax.methods.settings import Settings
from fastsax_kernels import Kernels

SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True)
class Request:
    """What a user asks of `predict`, beside the model."""

    place: str = "auto"
    unknown: float | None = None


@dataclass(frozen=True)
class Placement:
    """Where one sensor of a recording was worn; None if that cannot be told."""

    place: str | None
    merit: float = 0.0
    """Of several sensors, the one with most is used."""


class Method(ABC, Generic[SettingsT]):
    """A method with its settings, bound to the channels and the rate of one model.

    The engine calls the steps in the order in which they stand here, from many threads or
    processes at once, so no step may change the instance. Only `summarize` ever sees labels.
    """

    name: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    recipe: ClassVar[int] = 1
    """Goes up when the same settings would give other features; old recipes stay readable."""
    sequential: bool = False
    """Whether `extract` needs a carry from the block before. It then has `scout` and `relay`."""
    learning_keys: ClassVar[frozenset[str]] = frozenset()
    """The settings that do not change the pieces or their features."""
    one_accelerometer: ClassVar[bool] = False
    """Whether it reads any one accelerometer with gravity, calibrated, and not fixed channels."""
    verdict_cell: int = 0
    """If set, `predict` joins equal verdicts within each cell of this many samples, to save
    memory. `extract` then has to give all pieces that start in a cell to one block."""
    own_rate_hz: ClassVar[float | None] = None
    """The rate of all its models; otherwise a model has that of its training data."""

    def __init__(
        self, settings: SettingsT, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        """Subclasses raise `InputError` here for settings that do not suit channels or rate."""
        self.settings = settings
        self.channels = tuple(channels)
        self.rate_hz = rate_hz
        self.kernels = Kernels(backend)

    @classmethod
    def of_recipe(cls, recipe: int) -> "type[Method]":
        """The class that gives the answers of a stored model."""
        return cls

    @classmethod
    def default_channels(cls, available: Sequence[str]) -> list[str]:
        """What to use without `--channels`. A compass would learn the room, not the activity."""
        return [name for name in available if quantity(name) != "mag"]

    @cached_property
    def sensors(self) -> dict[str, list[int]]:
        """The rows x, y and z of each whole triaxial sensor, such as `right_leg_acc`."""
        prefixes = dict.fromkeys(name[:-2] for name in self.channels)
        return {
            prefix: [self.channels.index(f"{prefix}_{axis}") for axis in "xyz"]
            for prefix in prefixes
            if all(f"{prefix}_{axis}" in self.channels for axis in "xyz")
        }

    @property
    @abstractmethod
    def shortest_samples(self) -> int:
        """The length below which a recording yields no piece."""

    @property
    def values_per_sample(self) -> float:
        """How many numbers `extract` holds for each sample; blocks shrink as this grows."""
        return len(self.channels)

    @property
    def keeps_unlabelled(self) -> bool:
        """Whether unlabelled time is a class of its own."""
        return False

    # Adapt: an optional pass over the signals, for what must be known before cutting.

    @property
    def adapted_to(self) -> Literal["recording", "training"] | None:
        """Whose surveys `adapt` gets: the one recording's, or all training recordings'."""
        return None

    def survey(self, track: Track, start: int, stop: int) -> Arrays:
        """Sums over one block; `merge_surveys` adds them up."""
        return {}

    def merge_surveys(self, consecutive: Sequence[Arrays]) -> Arrays:
        first, *rest = consecutive
        return {key: sum((survey[key] for survey in rest), first[key]) for key in first}

    def adapt(self, survey: Arrays) -> Arrays:
        """Folds whose adaptations are equal share their pieces, so coarse values save time."""
        return {}

    def placement(self, adaptation: Arrays) -> Placement | None:
        """From an adaptation to one recording. None from a method that does not tell places."""
        return None

    # Cut and describe.

    @abstractmethod
    def extract(
        self, track: Track, start: int, stop: int, adaptation: Arrays, carry: Any
    ) -> tuple[Pieces, Any]:
        """The pieces of the block `start:stop`, and a carry for the next block.

        A method reads the halo that it needs from `track`. Joined over the blocks, the pieces
        must not depend on where the blocks end, and none may hold a gap. `carry` is None for the
        first block, and always unless the method is `sequential`.
        """

    def scout(self, track: Track, start: int, stop: int, adaptation: Arrays) -> Any:
        """The costly part of finding a block's carry, as far as it can be done without one."""
        raise NotImplementedError

    def relay(
        self, track: Track, start: int, stop: int, adaptation: Arrays, scouted: Any, carry: Any
    ) -> tuple[Any, Any]:
        """A carry for this block's `extract`, and the one that `extract` would return.

        This is all that the blocks of a long recording do in turn, so it has to be quick.
        """
        raise NotImplementedError

    # Learn.

    def described(self, pieces: Pieces) -> np.ndarray:
        """Which pieces can be classified. The others only carry their cycles, and score as time."""
        return np.ones(len(pieces), bool)

    def trainable(self, pieces: Pieces, samples: int) -> np.ndarray:
        """Which pieces of a recording of this length may be learned from."""
        return np.ones(len(pieces), bool)

    def summarize(self, examples: Examples) -> Arrays:
        """What `fit` needs of these examples. By default that is all of them."""
        return {
            "features": examples.features,
            "label": examples.label,
            "part": examples.part,
            "subject": examples.subject,
        }

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        """One summary for the examples of several, which it leaves unchanged."""
        return {key: np.concatenate([each[key] for each in summaries]) for key in summaries[0]}

    @abstractmethod
    def fit(self, summary: Arrays) -> Arrays:
        """The model's parameters."""

    # Apply.

    def applied(self, parameters: Arrays, request: Request) -> "Method":
        """The method that `predict` runs, from its first survey on."""
        if request.unknown is not None:
            raise InputError(
                f"the {self.name} method cannot tell unknown movement; leave out --unknown, or "
                "train a model with fusion"
            )
        return self

    @abstractmethod
    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of one or more rows, by itself: a class, and a confidence in 0..1 or NaN."""

    @abstractmethod
    def smooth(self, pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
        """A whole recording's timeline from its pieces, which come without their features.

        There may be none, and a label may be -1.
        """
