"""Public: the five methods as a plain library. `create_estimator` makes one; feed it `Samples`."""

from dataclasses import replace
from typing import Any

from gaitstream.body import Mounting, Subject
from gaitstream.estimators.base import Estimator, Setup
from gaitstream.estimators.methods import METHODS
from gaitstream.samples import Samples

__all__ = ["Estimator", "Mounting", "Samples", "Setup", "Subject", "create_estimator"]


def create_estimator(method: str, setup: Setup | None = None, **settings: object) -> Estimator[Any]:
    """An estimator for `method`, with the settings that its table in a rig would have. Raises ValueError."""
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    checked = METHODS[method].settings.model_validate(settings)
    setup = setup or Setup()
    if setup.mountings == Setup().mountings:
        setup = replace(setup, mountings=setup.mountings * checked.sensor_counts[0])
    if len(setup.mountings) not in checked.sensor_counts:
        counts = " or ".join(map(str, checked.sensor_counts))
        raise ValueError(f"{method} takes one Mounting for each sensor: {counts}, not {len(setup.mountings)}")
    checked.check(setup)
    return METHODS[method].estimator(checked, setup)
