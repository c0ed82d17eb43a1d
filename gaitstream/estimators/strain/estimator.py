"""The `strain` method: a linear model on each cycle's Fourier coefficients gives the control error.

Svensson and Holmberg, "Estimating ground inclination using strain sensors with Fourier series representation" (2010).
It assumes that a change of slope and the opposite change of the ankle's offset strain the orthosis alike.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from gaitstream.channels import STRAIN
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.signals import reasons
from gaitstream.estimators.signals.telling import Notices, cadence_steps_per_min, invalid_stride
from gaitstream.estimators.strain.cycles import Cycle, CycleFinder, CycleRule
from gaitstream.estimators.strain.settings import StrainSettings
from gaitstream.messages import Estimate, Stride
from gaitstream.samples import Samples

_NOTICE_AFTER_CYCLES = 25  # a stumble or a short run is over sooner
_UNLIKE_NOTICE = (
    "the strain is unlike its calibration; keep to the calibrated speeds and slopes, "
    "or calibrate again for this person and orthosis"
)


class StrainEstimator(Estimator[StrainSettings]):
    publishes = ("stride", "inclination", "control_error", "event")
    needs = ((STRAIN,),)

    def __init__(self, settings: StrainSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._model = model = settings.parsed_model(setup)
        rule = CycleRule(model.push_off_sign, *settings.thresholds_v(model), model.release_threshold_v, model.harmonics)
        self._finder = CycleFinder(rule, model.zero_v)
        self._mean_v = np.array(model.mean_v)
        self._weights_deg_per_v = np.array(model.weights_deg_per_v)
        self._whitening_per_v = np.array(model.whitening_per_v)
        self._unlike_in_a_row = 0
        self._notices = Notices()

    def update(self, *blocks: Samples) -> Sequence[Estimate]:
        estimates: list[Estimate] = []
        for found in self._finder.update(blocks[0]):
            if not isinstance(found, Cycle):
                estimates.append(found)
                continue
            estimates.append(stride := self._stride(found))
            self._unlike_in_a_row = self._unlike_in_a_row + 1 if stride.reason == reasons.OUT_OF_RANGE else 0
            if self._unlike_in_a_row == _NOTICE_AFTER_CYCLES:
                estimates += self._notices.once("unlike", _UNLIKE_NOTICE, found.known_at_s)
        return estimates

    def interrupt(self) -> None:
        self._finder.interrupt()

    @classmethod
    def warm_up(cls) -> None:
        """Nothing is compiled."""

    def _stride(self, cycle: Cycle) -> Stride:
        if cycle.coefficients_v is None:
            return invalid_stride(cycle.reason, cycle.start_s, cycle.end_s, cycle.known_at_s)
        model, centred_v = self._model, cycle.coefficients_v - self._mean_v
        error_deg = model.intercept_deg + float(self._weights_deg_per_v @ centred_v)
        whitened = self._whitening_per_v @ centred_v
        distance = sqrt(whitened @ whitened)
        if not (
            distance <= model.max_distance
            and model.min_cycle_s <= cycle.duration_s <= model.max_cycle_s
            and model.min_control_error_deg <= error_deg <= model.max_control_error_deg
        ):
            return invalid_stride(reasons.OUT_OF_RANGE, cycle.start_s, cycle.end_s, cycle.known_at_s)
        return Stride(
            valid=True,
            start_s=cycle.start_s,
            end_s=cycle.end_s,
            known_at_s=cycle.known_at_s,
            control_error_deg=error_deg,
            # The fit was checked on typical cycles, and is less sure of others.
            inclination_sd_deg=model.error_sd_deg * max(1.0, distance / model.typical_distance),
            stride_time_s=cycle.duration_s,
            cadence_steps_per_min=cadence_steps_per_min(cycle.duration_s),
            contact_source="strain",
        )
