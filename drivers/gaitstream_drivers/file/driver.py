"""The `file` driver."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Self

from pydantic import model_validator

from gaitstream.driver import DeviceError, Driver, InputError, Samples, SensorSettings, Sink
from gaitstream.files import Layout, read_samples
from gaitstream.settings import RigPath


class FileSettings(Layout, SensorSettings):
    path: RigPath
    """A table of samples, the folder of one export, or a recording (.mcap)."""

    @property
    def is_recording(self) -> bool:
        return self.path.suffix.lower() == ".mcap"

    @model_validator(mode="after")
    def _recordings_need_no_layout(self) -> Self:
        if self.is_recording and (keys := sorted(self.model_fields_set & Layout.model_fields.keys() - {"sensor"})):
            raise ValueError(f"a recording knows its own columns, units and times; remove {', '.join(keys)}")
        return self


class FileDriver(Driver[FileSettings]):
    settings_type = FileSettings

    @classmethod
    def link(cls, settings: FileSettings) -> Hashable:
        return "files"  # one instance plays them all, which keeps them in step

    @classmethod
    def read(cls, settings: FileSettings) -> Iterator[Samples]:
        return _replay(settings) if settings.is_recording else read_samples(settings.path, settings)

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        from gaitstream_drivers.file.pacing import play  # `analyze` has no use for asyncio

        try:
            await play({name: self.read(settings) for name, settings in self.sensors.items()}, sinks)
        except InputError as error:
            raise DeviceError(str(error), permanent=True) from error


def _replay(settings: FileSettings) -> Iterator[Samples]:
    from gaitstream.recording.reader import Recording

    recording = Recording(settings.path)
    names = recording.sensor_names()
    if settings.sensor is None and len(names) != 1:
        raise InputError(f'{settings.path}: holds the sensors {", ".join(names)}; choose one with sensor = "name"')
    yield from recording.samples(settings.sensor or names[0])
