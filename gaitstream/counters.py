"""The service's running figures. The hot path only adds to plain fields; metrics and health read them on request."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field

from gaitstream.messages.service import RecordingState, SensorState

LATENCY_BOUNDS_S = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1.0)


@dataclass(slots=True)
class SensorCounters:
    state: SensorState = "connecting"
    reason: str | None = None
    rate_hz: float | None = None
    drift_ppm: float | None = None
    samples: int = 0
    lost_samples: int = 0
    repeated_samples: int = 0
    bad_frames: int = 0
    overruns: int = 0
    reconnects: int = 0
    buffer_fill: float = 0.0  # share of the ring buffer in use when it was last drained


@dataclass(slots=True)
class EstimatorCounters:
    valid_strides: int = 0
    invalid_strides: int = 0
    restarts: int = 0


@dataclass(slots=True)
class Latencies:
    """From a sample's arrival to the publication of what it decided."""

    counts: list[int] = field(default_factory=lambda: [0] * (len(LATENCY_BOUNDS_S) + 1))  # not cumulative
    sum_s: float = 0.0

    def add(self, latency_s: float, messages: int = 1) -> None:
        self.counts[bisect_left(LATENCY_BOUNDS_S, latency_s)] += messages
        self.sum_s += messages * latency_s


@dataclass(slots=True)
class Counters:
    sensors: dict[str, SensorCounters] = field(default_factory=dict)
    estimators: dict[str, EstimatorCounters] = field(default_factory=dict)
    broker_connected: bool = False
    broker_reconnects: int = 0
    published_messages: int = 0
    dropped_messages: Counter[str] = field(default_factory=Counter)  # by cause: no_broker, slow_broker, late
    rejected_inputs: int = 0
    recording: RecordingState = "off"
    latencies: Latencies = field(default_factory=Latencies)
