"""What every method implements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from gaitstream.body import Mounting, Subject
from gaitstream.messages import Estimate
from gaitstream.samples import Samples
from gaitstream.settings import Settings, Side


@dataclass(frozen=True)
class Setup:
    """What an estimator is told about its surroundings."""

    mountings: tuple[Mounting, ...] = field(default_factory=lambda: (Mounting(),))  # one for each sensor
    subject: Subject = field(default_factory=Subject)
    side: Side | None = None
    phase: bool = True  # False spares building phase messages that nobody reads; nothing else changes
    model_json: str | None = None  # the text of the file that the settings' `model` names


class MethodSettings(Settings):
    """A method's own keys in `[estimators.<name>]`. Importing one must not load numba."""

    sensor_counts: ClassVar[tuple[int, ...]] = (1,)

    def check(self, setup: Setup) -> None:
        """Raise ValueError, with the cure, if the method cannot work in this set-up."""


SettingsT = TypeVar("SettingsT", bound=MethodSettings)


class Estimator(ABC, Generic[SettingsT]):
    """Samples in, estimates out: no I/O, no wall clock, no look-ahead, bounded memory.

    Any way of cutting the same samples into blocks gives the same estimates.
    """

    publishes: ClassVar[tuple[str, ...]]  # the leaves that this method can fill
    needs: ClassVar[tuple[tuple[str, ...], ...]]  # the channels required of its first sensor, its second, …

    def __init__(self, settings: SettingsT, setup: Setup) -> None:
        self.settings = settings
        self.setup = setup

    @abstractmethod
    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        """Take the next samples, one block for each sensor, and return what became known, oldest first.

        A block may be empty, and then may lack channels. Times rise strictly within a sensor. Values may be NaN
        or absurd, which spoils the stride that holds them and no other.
        """

    @abstractmethod
    def interrupt(self) -> None:
        """The next samples do not continue the last: no stride may span this. What was learnt may be kept."""

    @classmethod
    @abstractmethod
    def warm_up(cls) -> None:
        """Compile or load every kernel, so that the first stride is as quick as the hundredth."""
