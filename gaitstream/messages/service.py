"""Messages about the service and its sensors."""

from typing import Literal, TypeAlias

from gaitstream.messages.base import Message

SensorState: TypeAlias = Literal["connecting", "streaming", "stale", "failed"]
RecordingState: TypeAlias = Literal["off", "on", "stopped"]


class Status(Message):
    """Whether the service runs, and what the rig publishes. Retained, and the last will."""

    leaf = "status"

    state: Literal["online", "offline"]
    version: str | None = None
    simulated: bool | None = None
    """True when no person is being measured."""
    sensors: list[str] | None = None
    estimators: list[str] | None = None
    methods: list[str] | None = None
    """Parallel to `estimators`."""
    topics: list[str] | None = None
    """The estimates' topics, below `gaitstream/<name>/`."""
    recording: RecordingState | None = None
    recording_reason: str | None = None
    """Why recording has stopped."""


class Heartbeat(Message):
    """Twice a second while the service runs, whatever its sensors do. `known_at_s` is the run's age."""

    leaf = "heartbeat"


class SensorStatus(Message):
    """One sensor's state. Retained; sent on a change of state, and when its figures have moved."""

    leaf = "sensor"

    state: SensorState
    reason: str | None = None
    """When not streaming: the cause and the cure."""
    driver: str | None = None
    rate_hz: float | None = None
    """Measured."""
    drift_ppm: float | None = None
    """Positive when the device's clock, or its sample count, runs fast."""
    samples: int = 0
    lost_samples: int = 0
    """Missing from the device's sequence."""
    repeated_samples: int = 0
    """Arrived twice, and dropped."""
    bad_frames: int = 0
    overruns: int = 0
    """Samples that the ring buffer dropped."""
    reconnects: int = 0


class Trace(Message):
    """A sensor's thinned signal of the last moment, to check a strap by eye. Not for control."""

    leaf = "trace"

    trace_time_s: list[float]
    acc_m_s2: list[float] | None = None
    """The acceleration's size."""
    gyr_rad_s: list[float] | None = None
    """The angular rate's size."""
    force_z_n: list[float] | None = None
    ankle_moment_nm: list[float] | None = None
    strain_v: list[float] | None = None


class Belt(Message):
    """The treadmill's own values, from a sensor or `input/treadmill`, for display beside the estimates."""

    leaf = "treadmill"

    speed_m_s: float | None = None
    inclination_deg: float | None = None


class Mark(Message):
    """An operator's mark, as accepted from `input/mark`."""

    leaf = "mark"

    label: str
