"""Plays data files through a driver's emulator."""

import asyncio
import logging
import shlex
import signal
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from gaitstream.driver.base import Emulation
from gaitstream.driver.registry import load_driver
from gaitstream.driver.sections import sensor_name, sensor_section
from gaitstream.errors import InputError
from gaitstream.files import read_samples
from gaitstream.samples import Samples

_log = logging.getLogger(__name__)

_ONE_CLOCK_S = 60.0  # files that start this close together were recorded together, and keep their offsets
_LINGER_S = 1.2  # longer than any burst, so that the driver gets the last packets


class _FileSource:
    def __init__(self, path: Path, repeat: bool, ended: asyncio.Event) -> None:
        first = next((block for block in read_samples(path) if block), None)
        if first is None:
            raise InputError(f"{path}: there are no samples to play; check that this is the sensor's file")
        self.zero_s = float(first.time_s[0])
        self.is_over = False
        self._path = path
        self._repeat = repeat
        self._ended = ended

    def __iter__(self) -> Iterator[Samples]:
        shift_s = -self.zero_s
        while True:
            first_s, last_s, count = 0.0, 0.0, 0
            for block in filter(len, read_samples(self._path)):
                first_s = first_s if count else float(block.time_s[0])
                last_s, count = float(block.time_s[-1]), count + len(block)
                yield Samples(block.channels, block.time_s + shift_s, block.values)
            if not self._repeat or count < 2:
                break
            shift_s += (last_s - first_s) * count / (count - 1)
        self.is_over = True
        self._ended.set()


def play_files(driver_name: str, paths: Sequence[Path], options: Mapping[str, str], repeat: bool) -> None:
    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_play(driver_name, paths, Emulation(options=options), repeat))


async def _play(driver_name: str, paths: Sequence[Path], emulation: Emulation, repeat: bool) -> None:
    driver = load_driver(driver_name)
    ended = asyncio.Event()
    sources = [_FileSource(path, repeat, ended) for path in paths]
    starts_s = [source.zero_s for source in sources]
    if max(starts_s) - min(starts_s) < _ONE_CLOCK_S:
        for source in sources:
            source.zero_s = min(starts_s)
    if task := asyncio.current_task():
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)

    async with AsyncExitStack() as stack:
        try:
            sensors = await stack.enter_async_context(driver.emulate(sources, emulation))
        except InputError as error:
            raise InputError(f"cannot play {' and '.join(map(str, paths))} as {driver_name}: {error}") from error
        parts = [f"# export {key}={shlex.quote(value)}\n" for key, value in emulation.environment.items()]
        names: list[str] = []
        for path, keys in zip(paths, sensors, strict=True):
            names.append(sensor_name(path.stem, names))
            parts.append(sensor_section(names[-1], driver_name, keys))
        print("\n".join(parts), end="", flush=True)
        _log.info("Emulating %s. Put the above in a rig; Ctrl-C ends it.", driver_name)
        await ended.wait()
        await asyncio.sleep(_LINGER_S)
        _log.info("%s has ended.", next(path for path, source in zip(paths, sources, strict=True) if source.is_over))
