"""Who walks in the demo, what they do and what they wear."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from gaitstream.samples import Samples
from gaitstream.simulation import Imu, Stage, Walker

NAME = "demo"
SUBJECT = {"height_m": 1.75, "mass_kg": 72.0}

SCHEDULE = (
    Stage(10, 1.2),
    Stage(16, 1.2, 5.0),
    Stage(18, 0.9, -4.0),
    Stage(14, 1.5),
    Stage(14, 3.0),
    Stage(10, 1.2),
    Stage(8, 0.0),
)

_SHANK_M, _LOW_M, _SEPARATION_M = 0.15, 0.18, 0.063
_SHOE_RATE_HZ = 256  # running needs 250 Hz
_AXES = {"forward_axis": "+x", "up_axis": "+z"}

# The shoes come first, so that they lead both legs and give the symmetry.
# The pendulum method reads a sound leg here, since a walker with a prosthesis could not run.
ESTIMATORS: dict[str, dict[str, object]] = {
    "left_shoe": {"method": "foot", "sensors": ["left_shoe"], "side": "left"},
    "right_shoe": {"method": "foot", "sensors": ["right_shoe"], "side": "right"},
    "foot": {"method": "foot", "sensors": ["foot"], "side": "left"},
    "shank": {"method": "shank", "sensors": ["shank"], "side": "left"},
    "pair": {
        "method": "two-accelerometers",
        "sensors": ["low", "high"],
        "side": "right",
        "separation_m": _SEPARATION_M,
    },
    "pendulum": {"method": "pendulum", "sensors": ["low"], "side": "right"},
    "strain": {"method": "strain", "sensors": ["orthosis"], "side": "left", "model": "strain.json"},
}


@dataclass(frozen=True)
class Device:
    driver: str
    sources: dict[str, Iterator[Samples]]  # by sensor
    options: dict[str, str] = field(default_factory=dict)  # of its emulator


MOUNTINGS: dict[str, dict[str, object]] = {
    "foot": {**_AXES},
    "shank": {**_AXES, "height_above_ankle_m": _SHANK_M},
    "low": {**_AXES, "height_above_ankle_m": _LOW_M},
    "high": {**_AXES, "height_above_ankle_m": _LOW_M + _SEPARATION_M},
}


def make_walker() -> Walker:
    """The same in every process."""
    return Walker(SCHEDULE, repeat=True, height_m=SUBJECT["height_m"], mass_kg=SUBJECT["mass_kg"])


def devices(walker: Walker) -> list[Device]:
    # Longer blocks are cheaper to play. The orthosis keeps short ones: it must feel the ankle move.
    block_s, askew = 1.0, Imu(tilt_deg=(3.0, -4.0, 5.0))
    shank = walker.shank("left", height_above_ankle_m=_SHANK_M, imu=askew, block_s=block_s)
    # Finer than the devices sample, so that two drifting clocks do not show as interpolation error.
    low = walker.shank("right", rate_hz=400, height_above_ankle_m=_LOW_M, block_s=block_s)
    high = walker.shank("right", rate_hz=400, height_above_ankle_m=_LOW_M + _SEPARATION_M, block_s=block_s)
    left = walker.force_shoe("left", rate_hz=_SHOE_RATE_HZ, block_s=block_s)
    right = walker.force_shoe("right", rate_hz=_SHOE_RATE_HZ, block_s=block_s)
    return [
        Device(
            "ion", {"foot": walker.foot("left", rate_hz=1000, imu=askew, high_g=True, block_s=block_s)}, {"batch": "10"}
        ),
        Device("force-shoe", {"left_shoe": left, "right_shoe": right}, {"rate_hz": str(_SHOE_RATE_HZ)}),
        Device("inertia-link", {"shank": shank}),
        Device("inertia-link", {"low": low, "high": high}, {"wireless": "true", "clock_ppm": "50,-50"}),
        Device("pic-strain", {"orthosis": walker.orthosis("left")}),
    ]
