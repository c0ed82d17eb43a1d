"""The rig file: which sensors there are, which methods read them, and where results go."""

from gaitstream.rig.build import build_rig, load_rig
from gaitstream.rig.model import Rig

__all__ = ["Rig", "build_rig", "load_rig"]
