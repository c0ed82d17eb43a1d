import re

import pytest

from gaitstream.counters import Counters
from gaitstream.driver import SensorSettings
from gaitstream.driver.registry import driver_names, load_driver
from gaitstream.rig import load_rig
from gaitstream.service.devices import Devices
from tests.support.parts import ROOT

DEVICES = sorted(set(driver_names()) - {"file"})
PAGES = {name: (ROOT / "docs" / f"{name}.md").read_text() for name in ("devices", "bluetooth", "node-frame")}


@pytest.mark.parametrize("driver", DEVICES)
def test_each_driver_has_an_example_rig_whose_drivers_accept_it(driver):
    rig = load_rig(ROOT / "config" / "rigs" / f"{driver}.toml")
    assert driver in {sensor.driver_name for sensor in rig.sensors.values()}
    assert Devices(rig, Counters()).feeds  # made but not entered: nothing is opened


@pytest.mark.parametrize("driver", DEVICES)
def test_the_manual_has_each_drivers_line_and_keys(driver):
    assert re.search(rf"^\| \[`{driver}`\]", PAGES["devices"], re.MULTILINE)
    keys = load_driver(driver).settings_type.model_fields.keys() - SensorSettings.model_fields.keys()
    assert not [key for key in keys if not any(f"`{key}`" in page for page in PAGES.values())]
