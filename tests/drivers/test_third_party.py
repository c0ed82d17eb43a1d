"""The driver of docs/writing-a-driver.md, taken from that page and installed as a package of its own."""

import os
import re
import select
import struct
import subprocess
import sys
import time
import tty

import numpy as np

from tests.support.parts import ROOT


def install(folder):
    page = (ROOT / "docs" / "writing-a-driver.md").read_text()
    (package := folder / "package").mkdir()
    for name, text in re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        (package / name).write_text(text)
    options = ["--quiet", "--no-deps", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, package], check=True)
    return re.search(r"^\[sensors.*?(?=^```)", page, re.MULTILINE | re.DOTALL)[0]


def be_the_sensor(master, process):
    """Returns the commands that it got."""
    noise, commands, count, started_s = np.random.default_rng(0), b"", 0, None
    while process.poll() is None:
        if select.select([master], [], [], 0.005)[0]:
            commands += os.read(master, 100)
            started_s = started_s or time.monotonic()
        while commands.endswith(b"S") and count < (time.monotonic() - started_s) * 200:
            counts = noise.integers(-3, 4, 6) + np.array([0, 0, 1000, 0, 0, 0])
            frame = struct.pack("<BI6h", 0xA5, (5000 * count - 500_000) % 2**32, *counts)
            os.write(master, frame + bytes([sum(frame) % 256]))
            count += 1
    return commands


def test_the_manuals_driver_installs_and_streams(tmp_path, launch):
    section = install(tmp_path)
    master, slave = os.openpty()
    tty.setraw(slave)
    (tmp_path / "rig.toml").write_text(section.replace("/dev/ttyUSB0", os.ttyname(slave)))
    check = launch("check", "rig.toml", "--seconds", "1", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    commands = be_the_sensor(master, check.process)
    commands += os.read(master, 100) if select.select([master], [], [], 0)[0] else b""
    os.close(master), os.close(slave)
    assert (check.process.returncode, commands) == (0, b"SX"), check.stdout + check.stderr
    assert "shank (acme)" in check.stdout and "0.0% of" in check.stdout and "9.81 m/s² at rest" in check.stdout
