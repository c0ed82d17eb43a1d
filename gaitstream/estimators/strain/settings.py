"""The `strain` method's keys in a rig."""

from pydantic import Field

from gaitstream.estimators.base import MethodSettings, Setup
from gaitstream.estimators.strain.model import StrainModel, parse_model
from gaitstream.settings import RigPath


class StrainSettings(MethodSettings):
    model: RigPath
    """The file that `gaitstream calibrate strain` wrote for this person and orthosis."""
    load_threshold_v: float | None = Field(None, gt=0)
    """Push-off must take the strain this far from its unloaded level. By default the model's."""
    release_threshold_v: float | None = Field(None, gt=0)
    """A cycle starts when the strain is back within this of its unloaded level. By default the model's."""

    def check(self, setup: Setup) -> None:
        load_v, release_v = self.thresholds_v(self.parsed_model(setup))
        if release_v >= load_v:
            raise ValueError(
                f"release_threshold_v ({release_v:.3g}) must be below load_threshold_v ({load_v:.3g}); "
                "both are distances from the unloaded level"
            )

    def parsed_model(self, setup: Setup) -> StrainModel:
        if setup.model_json is None:
            raise ValueError("strain needs the text of its model file as Setup.model_json")
        return parse_model(setup.model_json, f"the model file {self.model}")

    def thresholds_v(self, model: StrainModel) -> tuple[float, float]:
        """For load and for release."""
        return self.load_threshold_v or model.load_threshold_v, self.release_threshold_v or model.release_threshold_v
