"""The `file` driver."""

from collections.abc import Hashable, Iterator, Mapping

from gaitstream.driver import DeviceError, Driver, InputError, Samples, SensorSettings, Sink
from gaitstream.files import read_samples
from gaitstream.settings import RigPath


class FileSettings(SensorSettings):
    path: RigPath
    """A table of samples."""


class FileDriver(Driver[FileSettings]):
    settings_type = FileSettings

    @classmethod
    def link(cls, settings: FileSettings) -> Hashable:
        return "files"  # one instance plays them all, which keeps them in step

    @classmethod
    def read(cls, settings: FileSettings) -> Iterator[Samples]:
        return read_samples(settings.path)

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        from gaitstream_drivers.file.pacing import play  # `analyze` has no use for asyncio

        try:
            await play({name: self.read(settings) for name, settings in self.sensors.items()}, sinks)
        except InputError as error:
            raise DeviceError(str(error), permanent=True) from error
