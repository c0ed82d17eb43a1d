"""What the conformance suite must know about a driver. Each `cases_*.py` here lists some in CASES."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    driver: str
    # From a simulated Walker, the samples for the emulator to play.
    source: Callable
    # The keys of an estimator that reads it, or a function that gives them. None if no estimator does.
    estimator: Mapping | Callable | None
    options: Mapping = field(default_factory=dict)  # the emulator's
    keys: Mapping = field(default_factory=dict)  # added to the rig keys that the emulator gives
    # From the Walker, a sensor that the estimator reads before this one.
    companion: Callable | None = None
    companion_is_emulated: bool = False  # as a second sensor of the same device; otherwise it needs no driver
    # It only pairs a driver that has a case with another estimator, so damage and jumps are not tried again.
    is_pairing: bool = False
    speed_tolerance: float = 0.05  # the estimator's own error on the simulated walk, as a share

    has_clock: bool = True
    wrap_s: float | None = None  # the device time at which its counter wraps
    samples_per_packet: int = 1
    opening_packets: int = 0  # those that the driver spends on finding its way into a new connection
    has_checksum: bool = True  # without, a flipped byte can become a wrong value
    is_stream: bool = True  # False if each read is one whole packet
    # For the simulated hour: the emulator's options, and rig keys, that bring the rate down to 10 Hz.
    # None if another case of the driver covers its clock, or it has no steady rate.
    slow_options: Mapping | None = None
    slow_keys: Mapping = field(default_factory=dict)
    sources_share_clock: bool = False  # so that two clocks need two emulators
    also_on_bluetooth: bool = False
    # Called with the Bench and a MonkeyPatch, to put a transport other than serial and UDP onto the bench's wires.
    patch: Callable | None = None

    def with_keys(self, **keys):
        return replace(self, keys={**self.keys, **keys})


def all_cases():
    names = sorted(path.stem for path in Path(__file__).parent.glob("cases_*.py"))
    return [case for name in names for case in import_module(f"tests.conformance.{name}").CASES]
