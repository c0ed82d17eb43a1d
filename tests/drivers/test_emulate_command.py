import asyncio
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

from gaitstream.channels import IMU
from gaitstream.cli.main import cli
from gaitstream.samples import Samples
from gaitstream_drivers.emulation.resampling import Resampler
from gaitstream_drivers.inertia_link.driver import InertiaLinkDriver
from tests.support.devices import first_samples, make
from tests.support.lab import write_csv
from tests.support.parts import wait_until


@pytest.fixture
def ramp(tmp_path):
    """Ten samples that count up, from a time that is not zero."""
    values = np.tile(np.arange(1.0, 11)[:, None], 6)
    return write_csv(tmp_path / "Left Shank.csv", Samples(IMU, 500 + np.arange(10) / 100, values))


def test_a_loop_plays_the_file_again_without_a_seam_and_sigterm_removes_the_port(ramp, tmp_path, launch):
    emulator = launch("emulate", "inertia-link", ramp, "--loop", "-o", "port=shank.tty")
    keys = tomllib.loads(wait_until(lambda: emulator.stdout))["sensors"]["left_shank"]
    assert keys == {"driver": "inertia-link", "port": str(tmp_path / "shank.tty")}
    samples = asyncio.run(first_samples(make(InertiaLinkDriver, port=keys["port"]), 25))
    assert samples.values[:, 3] == pytest.approx(np.arange(len(samples)) % 10 + 1, abs=1e-3)
    assert np.diff(samples.time_s) == pytest.approx(0.01)
    assert emulator.stop() == 0 and not (tmp_path / "shank.tty").is_symlink()


@pytest.mark.parametrize(
    "driver, options, message",
    [
        ("inertialink", [], "did you mean 'inertia-link'"),
        ("pic-strain", [], "Left Shank.csv as pic-strain: this device needs strain_v"),
        ("file", [], "has no emulator"),
        ("xsens", ["modle=mtx"], "did you mean 'model'"),
        ("xsens", ["loss=2"], "option loss=2"),
        ("xsens", ["loss"], "write KEY=VALUE"),
        ("xsens", ["port=/nowhere/tty"], "cannot make the port"),
        ("inertia-link", ["nodes=3"], "add the emulator option wireless=true"),
        ("inertia-link", ["acc_range_g=5"], "give both"),
    ],
)
def test_a_mistake_gives_one_message(ramp, driver, options, message):
    result = CliRunner().invoke(cli, ["emulate", driver, str(ramp), *(f"--option={option}" for option in options)])
    assert result.exit_code != 0 and message in result.stderr and not result.stdout


def test_a_file_in_the_ports_place_is_left_alone(ramp):
    before = ramp.read_bytes()
    result = CliRunner().invoke(cli, ["emulate", "xsens", str(ramp), "-o", f"port={ramp}"])
    assert "cannot make the port" in result.stderr and ramp.read_bytes() == before


def test_a_lost_sample_stays_lost_at_the_sources_rate_and_is_bridged_at_another():
    time_s = np.delete(np.arange(30), 12) / 100
    for rate_hz, lost in ((100, [12]), (200, [])):
        resampler = Resampler([Samples(("acc_x",), time_s, time_s[:, None])], None)
        values, real = resampler.sample(np.arange(28) / rate_hz, 1 / rate_hz)
        assert np.flatnonzero(~real).tolist() == lost
        assert values[:, 0] == pytest.approx(np.arange(28) / rate_hz)
