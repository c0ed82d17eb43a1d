"""The rigs that are measured, and the simulated walk behind them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker

SCHEDULE = (Stage(40, 1.2), Stage(40, 1.4, 4.0), Stage(40, 1.0, -3.0))
LOW_M, SEPARATION_M = 0.18, 0.063
_AXES = {"forward_axis": "+x", "up_axis": "+z"}

SOURCES: dict[str, Callable[[Walker, float], Iterator[Samples]]] = {
    "left_foot": lambda walker, block_s: walker.foot("left", rate_hz=1000, high_g=True, block_s=block_s),
    "right_foot": lambda walker, block_s: walker.foot("right", rate_hz=1000, high_g=True, block_s=block_s),
    "low": lambda walker, block_s: walker.shank("left", height_above_ankle_m=LOW_M, block_s=block_s),
    "high": lambda walker, block_s: walker.shank("left", height_above_ankle_m=LOW_M + SEPARATION_M, block_s=block_s),
    "left_shoe": lambda walker, block_s: walker.force_shoe("left", block_s=block_s),
    "right_shoe": lambda walker, block_s: walker.force_shoe("right", block_s=block_s),
    "orthosis": lambda walker, block_s: walker.orthosis("left", block_s=block_s),
}
MOUNTINGS: dict[str, dict[str, object]] = {
    "left_foot": {**_AXES},
    "right_foot": {**_AXES},
    "low": {**_AXES, "height_above_ankle_m": LOW_M},
    "high": {**_AXES, "height_above_ankle_m": LOW_M + SEPARATION_M},
}


@dataclass(frozen=True)
class Scene:
    devices: list[tuple[str, list[str]]]  # each driver with the sensors behind it
    estimators: dict[str, dict[str, object]] = field(default_factory=dict)


def _feet(*sensors: str) -> dict[str, dict[str, object]]:
    return {name: {"method": "foot", "sensors": [name], "side": name.partition("_")[0]} for name in sensors}


_SHANK: dict[str, dict[str, object]] = {"shank": {"method": "shank", "sensors": ["low"], "side": "left"}}

SCENES = {
    "shank": Scene([("inertia-link", ["low"])], _SHANK),
    "foot": Scene([("ion", ["left_foot"])], _feet("left_foot")),
    "two feet": Scene([("ion", ["left_foot"]), ("ion", ["right_foot"])], _feet("left_foot", "right_foot")),
    "full": Scene(
        [
            ("ion", ["left_foot"]),
            ("ion", ["right_foot"]),
            ("inertia-link", ["low"]),
            ("inertia-link", ["high"]),
            ("force-shoe", ["left_shoe", "right_shoe"]),
            ("pic-strain", ["orthosis"]),
        ],
        {
            **_feet("left_foot", "right_foot", "left_shoe", "right_shoe"),
            **_SHANK,
            "pair": {
                "method": "two-accelerometers",
                "sensors": ["low", "high"],
                "side": "left",
                "separation_m": SEPARATION_M,
            },
            "pendulum": {"method": "pendulum", "sensors": ["high"], "side": "left"},
            "strain": {"method": "strain", "sensors": ["orthosis"], "side": "left", "model": "strain.json"},
        },
    ),
}


def make_walker() -> Walker:
    return Walker(SCHEDULE, repeat=True)


def rig_document(scene: str, sensors: dict[str, dict[str, object]], **tables: object) -> dict[str, object]:
    return {
        "name": "bench",
        "subject": {"height_m": 1.75, "mass_kg": 72},
        "sensors": {name: keys | MOUNTINGS.get(name, {}) for name, keys in sensors.items()},
        "estimators": SCENES[scene].estimators,
        **tables,
    }
