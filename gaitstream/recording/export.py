"""A recording's samples as one CSV file for each sensor, in the form that the file driver reads."""

from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from gaitstream.errors import InputError
from gaitstream.files.csv_out import csv_line
from gaitstream.recording.reader import Recording


def export_samples(recording: Recording, folder: Path) -> list[Path]:
    sensors = recording.rig().sensors  # building the rig has checked that their names are plain file names
    if taken := [path for sensor in sensors if (path := folder / f"{sensor}.csv").exists()]:
        raise InputError(f"{taken[0]}: exists already; choose another folder with --out")
    files: dict[tuple[str, tuple[str, ...]], TextIO] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            for sensor, block in recording.all_samples():
                if sensor not in sensors:
                    continue
                key = sensor, block.channels
                if key not in files:
                    earlier = sum(name == sensor for name, _ in files)  # a device may come back with other channels
                    path = folder / (f"{sensor} ({earlier + 1}).csv" if earlier else f"{sensor}.csv")
                    files[key] = stack.enter_context(path.open("x", encoding="utf-8", newline=""))
                    files[key].write(csv_line(["time_s", *block.channels]))
                rows = zip(block.time_s.tolist(), block.values.tolist(), strict=True)
                files[key].writelines(csv_line([time_s, *values]) for time_s, values in rows)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; choose another folder with --out") from error
    return sorted(Path(file.name) for file in files.values())
