"""The table of methods. Each is imported when first used, since compiled kernels are slow to load."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from gaitstream.estimators.base import Estimator, MethodSettings


@dataclass(frozen=True)
class Method:
    package: str
    stem: str

    @property
    def settings(self) -> type[MethodSettings]:
        found: type[MethodSettings] = self._load("settings", "Settings")
        return found

    @property
    def estimator(self) -> type[Estimator[Any]]:
        found: type[Estimator[Any]] = self._load("estimator", "Estimator")
        return found

    def _load(self, module: str, suffix: str) -> Any:
        return getattr(import_module(f"gaitstream.estimators.{self.package}.{module}"), self.stem + suffix)


METHODS = {
    "foot": Method("foot", "Foot"),
    "shank": Method("shank", "Shank"),
    "two-accelerometers": Method("two_accelerometers", "TwoAccelerometers"),
    "pendulum": Method("pendulum", "Pendulum"),
    "strain": Method("strain", "Strain"),
}
