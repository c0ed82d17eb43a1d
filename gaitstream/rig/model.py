"""A checked rig, and the tables that belong to no driver, method or output."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from gaitstream.body import Mounting, Subject
from gaitstream.driver.base import Driver
from gaitstream.driver.registry import load_driver
from gaitstream.estimators.ankle import AnkleSettings
from gaitstream.estimators.base import MethodSettings, Setup
from gaitstream.rig.http import HttpSettings
from gaitstream.rig.mqtt import MqttSettings
from gaitstream.settings import RigPath, Settings, Side

MAX_SENSORS = MAX_ESTIMATORS = 64
RESERVED_ESTIMATOR_NAMES = ("gait", "sensor", "trace", "input")  # they share a topic level with the estimators


def checked_name(name: str) -> str:
    """Names become topic levels, file names and spreadsheet cells, and must stay plain text in all three."""
    if not re.fullmatch(r"\w([\w .-]{0,62}[\w-])?", name):
        raise ValueError(
            "a name has 1 to 64 letters, digits, spaces, '_', '-' or '.', and starts with a letter or digit"
        )
    return name


Name: TypeAlias = Annotated[str, AfterValidator(checked_name)]


class RecordSettings(Settings):
    enabled: bool = True
    folder: RigPath = Field(default=Path("recordings"), validate_default=True)


class EstimatorKeys(Settings):
    """What every `[estimators.<name>]` has beside its method's own keys."""

    sensors: Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
    """The sensors that it reads. For two-accelerometers, the lower one first."""
    side: Side | None = None


class RigKeys(Settings):
    """The rig but for its sensors and estimators."""

    name: Name
    """Topics begin with gaitstream/<name>/."""
    subject: Subject = Subject()
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    record: RecordSettings = Field(default={}, validate_default=True)
    ankle: AnkleSettings = AnkleSettings()


@dataclass(frozen=True)
class Sensor:
    driver_name: str
    settings: Mounting  # the driver's settings; only the mounting in a rig read from a recording

    @property
    def driver(self) -> type[Driver[Any]]:
        return load_driver(self.driver_name)


@dataclass(frozen=True)
class EstimatorSpec:
    method: str
    sensors: tuple[str, ...]
    settings: MethodSettings
    setup: Setup


@dataclass(frozen=True)
class Rig:
    name: str
    origin: str  # the file, for messages
    subject: Subject
    mqtt: MqttSettings
    http: HttpSettings
    record: RecordSettings
    ankle: AnkleSettings
    sensors: dict[str, Sensor]
    estimators: dict[str, EstimatorSpec]
    document: dict[str, Any]  # as typed

    @property
    def topic_prefix(self) -> str:
        return f"gaitstream/{self.name}/"
