"""The `strain` method's keys in a rig."""

from gaitstream.estimators.base import MethodSettings, Setup
from gaitstream.estimators.strain.model import parse_model
from gaitstream.settings import RigPath


class StrainSettings(MethodSettings):
    model: RigPath
    """The file that `gaitstream calibrate strain` wrote for this person and orthosis."""

    def check(self, setup: Setup) -> None:
        if setup.model_json is None:
            raise ValueError("strain needs the text of its model file as Setup.model_json")
        parse_model(setup.model_json)
