from pathlib import Path

import pytest


@pytest.fixture
def version_1():
    """12 s of the simulated walker at 1 m/s up 2.9°, with a shank sensor and an orthosis. Never write it anew."""
    return Path(__file__).with_name("version-1.mcap")
