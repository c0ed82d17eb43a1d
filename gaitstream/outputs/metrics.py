"""Prometheus metrics and the health check, both read from the service's counters when asked for."""

from collections.abc import Iterator, Sized
from importlib.metadata import version
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from gaitstream.counters import LATENCY_BOUNDS_S, Counters
from gaitstream.messages.service import RecordingState, SensorState

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Shown from the start, as zeros: Prometheus sees no increase in a counter that first appears at 1.
_DROP_CAUSES = ("no_broker", "slow_broker", "late")

_SENSOR_COUNTERS = {
    "samples": "Samples received.",
    "lost_samples": "Samples missing from the device's sequence.",
    "repeated_samples": "Samples that arrived twice and were dropped.",
    "bad_frames": "Frames that could not be decoded.",
    "overruns": "Samples that the ring buffer dropped.",
    "reconnects": "Times that the device was connected again.",
}


def health_problems(counters: Counters) -> list[str]:
    """Empty while every sensor streams and the broker is connected."""
    problems = [f"sensor {name}: {each.state}" for name, each in counters.sensors.items() if each.state != "streaming"]
    if not counters.sensors:
        problems.append("sensors: not started")
    if not counters.broker_connected:
        problems.append("broker: not connected")
    return problems


class Metrics(Collector):
    def __init__(self, rig_name: str, counters: Counters, browsers: Sized) -> None:
        self._rig_name = rig_name
        self._counters = counters
        self._browsers = browsers
        self._version = version("gaitstream")
        self._process = ProcessCollector(registry=None)
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        for family in (*self._service(), *self._sensors(), *self._estimators(), *self._process.collect()):
            family.name = f"gaitstream_{family.name}"
            family.samples = [
                sample._replace(name=f"gaitstream_{sample.name}", labels={"rig": self._rig_name, **sample.labels})
                for sample in family.samples
            ]
            yield family

    def _service(self) -> Iterator[Metric]:
        counters = self._counters
        build = GaugeMetricFamily("build_info", "Always 1.", labels=["version"])
        build.add_metric([self._version], 1)
        yield build
        yield GaugeMetricFamily("healthy", "1 while /health answers 200.", not health_problems(counters))
        yield GaugeMetricFamily("broker_connected", "1 while the broker is connected.", counters.broker_connected)
        yield CounterMetricFamily("broker_reconnects", "Times the broker was regained.", counters.broker_reconnects)
        yield CounterMetricFamily("published_messages", "Messages sent to the broker.", counters.published_messages)
        yield CounterMetricFamily("rejected_inputs", "Messages under input/ that were bad.", counters.rejected_inputs)
        yield GaugeMetricFamily("dashboard_browsers", "Browsers that show the dashboard.", len(self._browsers))

        dropped = CounterMetricFamily("dropped_messages", "Messages that were not sent.", labels=["cause"])
        for cause in sorted({*_DROP_CAUSES, *counters.dropped_messages}):
            dropped.add_metric([cause], counters.dropped_messages[cause])
        yield dropped

        recording = GaugeMetricFamily("recording_state", "1 for the recording's present state.", labels=["state"])
        for state in get_args(RecordingState):
            recording.add_metric([state], state == counters.recording)
        yield recording

        bounds = [*map(str, LATENCY_BOUNDS_S), "+Inf"]
        yield HistogramMetricFamily(
            "publish_latency_seconds",
            "From a sample's arrival to the publication of what it decided.",
            buckets=list(zip(bounds, accumulate(counters.latencies.counts), strict=True)),
            sum_value=counters.latencies.sum_s,
        )

    def _sensors(self) -> Iterator[Metric]:
        sensors = self._counters.sensors
        for field, text in _SENSOR_COUNTERS.items():
            counter = CounterMetricFamily(f"sensor_{field}", text, labels=["sensor"])
            for name, sensor in sensors.items():
                counter.add_metric([name], getattr(sensor, field))
            yield counter

        states = GaugeMetricFamily("sensor_state", "1 for the sensor's present state.", labels=["sensor", "state"])
        fill = GaugeMetricFamily("sensor_buffer_fill_ratio", "Share of the ring buffer in use.", labels=["sensor"])
        rate = GaugeMetricFamily("sensor_rate_hertz", "The measured sample rate.", labels=["sensor"])
        drift = GaugeMetricFamily("sensor_clock_drift_ratio", "Positive when the device runs fast.", labels=["sensor"])
        for name, sensor in sensors.items():
            for state in get_args(SensorState):
                states.add_metric([name, state], state == sensor.state)
            fill.add_metric([name], sensor.buffer_fill)
            if sensor.rate_hz is not None:
                rate.add_metric([name], sensor.rate_hz)
            if sensor.drift_ppm is not None:
                drift.add_metric([name], sensor.drift_ppm / 1e6)
        yield from (states, fill, rate, drift)

    def _estimators(self) -> Iterator[Metric]:
        strides = CounterMetricFamily("strides", "Strides, valid and invalid.", labels=["estimator", "valid"])
        restarts = CounterMetricFamily("estimator_restarts", "Restarts after an internal error.", labels=["estimator"])
        for name, estimator in self._counters.estimators.items():
            strides.add_metric([name, "true"], estimator.valid_strides)
            strides.add_metric([name, "false"], estimator.invalid_strides)
            restarts.add_metric([name], estimator.restarts)
        yield from (strides, restarts)
