"""A laboratory in a folder: simulated walks as files, rigs, and emulated devices that can be unplugged."""

import json
import sys

import numpy as np

from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker
from tests.support.parts import free_port, wait_until

SPEED_M_S = 1.2
AXES = {"forward_axis": "+x", "up_axis": "+z", "height_above_ankle_m": 0.15}


def walk(side="left", duration_s=150, schedule=None):
    return Samples.join(list(Walker(schedule or [Stage(duration_s, SPEED_M_S)]).shank(side, block_s=60)))


def write_csv(path, samples):
    header = ",".join(["time_s", *samples.channels])
    np.savetxt(path, np.column_stack([samples.time_s, samples.values]), "%.6f", ",", header=header, comments="")
    return path


def write_toml(path, document):
    def lines(table, title):
        yield from [f"[{title}]"] if title else []
        yield from (f"{k} = {json.dumps(v, default=str)}" for k, v in table.items() if not isinstance(v, dict))
        for key, value in table.items():
            if isinstance(value, dict):
                yield from lines(value, f"{title}.{key}".lstrip("."))

    path.write_text("\n".join(lines(document, "")) + "\n")
    return path


def shank_rig(sensors, **tables):
    """One shank estimator for each sensor, named after it."""
    sides = {name: {"side": name} if name in ("left", "right") else {} for name in sensors}
    return {
        "name": "lab",
        "sensors": {name: AXES | keys for name, keys in sensors.items()},
        "estimators": {name: {"method": "shank", "sensors": [name], **sides[name]} for name in sensors},
        **tables,
    }


class Lab:
    def __init__(self, folder, launch, mqtt):
        self.folder, self._launch, self.mqtt = folder, launch, mqtt

    def file(self, name, samples=None):
        return {"driver": "file", "path": write_csv(self.folder / f"{name}.csv", samples or walk(name))}

    def port(self, name):
        return {"driver": "inertia-link", "port": self.folder / f"{name}.tty"}

    def plug_in(self, name):
        port = self.port(name)["port"]
        emulator = self._launch("emulate", "inertia-link", self.file(name)["path"], "-o", f"port={port}")
        wait_until(lambda: "port" in emulator.stdout, what="the emulator")
        return emulator

    def run(self, sensors, prelude=None, **tables):
        """`prelude` is Python that runs in the service's process first, to break something there."""
        self.http_port = free_port()
        rig = shank_rig(sensors, **{"mqtt": self.mqtt, "http": {"port": self.http_port}, **tables})
        path = write_toml(self.folder / f"rig{self.http_port}.toml", rig)
        if prelude is None:
            return self._launch("run", path)
        code = f"{prelude}\nfrom gaitstream.cli.main import main\nmain()"
        return self._launch("-c", code, "run", path, program=sys.executable)

    def recording(self):
        (path,) = (self.folder / "recordings").glob("*.mcap")
        return path
