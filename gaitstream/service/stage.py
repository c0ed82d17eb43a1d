"""One estimator in the pipeline: its channels checked, its failures contained."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gaitstream.channels import GYR
from gaitstream.counters import EstimatorCounters
from gaitstream.errors import InputError
from gaitstream.estimators.methods import METHODS
from gaitstream.messages import Estimate, Phase, Stride
from gaitstream.rig import Rig
from gaitstream.samples import Samples

log = logging.getLogger(__name__)

FAILURE_REASON = "estimator restarted"
_NOTHING = Samples.empty()


class Stage:
    def __init__(self, rig: Rig, name: str, counters: EstimatorCounters, *, phase: bool) -> None:
        self.name = name
        self.spec = spec = rig.estimators[name]
        self.type = METHODS[spec.method].estimator
        self._origin = rig.origin
        self._counters = counters
        self._setup = replace(spec.setup, phase=phase)
        self._estimator = self.type(spec.settings, self._setup)
        self._checked: list[tuple[str, ...] | None] = [None] * len(spec.sensors)
        self._lost: set[str] = set()
        self._logged: set[type[Exception]] = set()
        self.stride_end_s: float | None = None

    def feed(self, blocks: Mapping[str, Samples]) -> Sequence[Estimate]:
        own, fed = [], False
        for index, sensor in enumerate(self.spec.sensors):
            own.append(block := blocks.get(sensor, _NOTHING))
            if block is not _NOTHING:
                fed = True
                if block.channels is not self._checked[index]:
                    self._check(index, block)
        if not fed:
            return ()
        try:
            estimates = self._estimator.update(*own)
        except InputError as error:
            raise InputError(f"{self._origin}: [estimators.{self.name}] {error}") from error
        except Exception as error:
            return self._restart(error, [block for block in own if len(block)])
        # A frozen sensor looks like standing still: from a lost one only "invalid" may be believed.
        return [each for each in estimates if getattr(each, "valid", None) is False] if self._lost else estimates

    def interrupt(self) -> None:
        self.stride_end_s = None
        self._estimator.interrupt()

    def set_health(self, sensor: str, time_s: float, *, streaming: bool) -> list[Estimate]:
        if streaming:
            self._lost.discard(sensor)
            return []
        self._lost.add(sensor)
        return self._no_phase(time_s)

    def _no_phase(self, time_s: float) -> list[Estimate]:
        return [Phase(valid=False, time_s=time_s, known_at_s=time_s)] if "phase" in self.type.publishes else []

    def _check(self, index: int, block: Samples) -> None:
        needed = self.type.needs[index] if index < len(self.type.needs) else ()
        if lacking := [name for name in needed if name not in block.channels]:
            what = "a gyroscope" if set(lacking) == set(GYR) else ", ".join(lacking)
            raise InputError(
                f"{self._origin}: [estimators.{self.name}] {self.spec.method} needs {what}, but sensor "
                f"{self.spec.sensors[index]!r} gives only {', '.join(block.channels)}; choose another sensor or method"
            )
        self._checked[index] = block.channels

    def _restart(self, error: Exception, blocks: list[Samples]) -> list[Estimate]:
        if type(error) not in self._logged:
            self._logged.add(type(error))
            log.error("estimator %s failed and was restarted: %r", self.name, error, exc_info=error)
        self._counters.restarts += 1
        self._estimator = self.type(self.spec.settings, self._setup)
        end_s = max(float(block.time_s[-1]) for block in blocks)
        start_s = min(float(block.time_s[0]) for block in blocks) if self.stride_end_s is None else self.stride_end_s
        stride = Stride(valid=False, reason=FAILURE_REASON, start_s=start_s, end_s=end_s, known_at_s=end_s)
        return [stride, *self._no_phase(end_s)]
