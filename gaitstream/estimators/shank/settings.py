"""The keys of a `shank` estimator."""

from gaitstream.estimators.base import MethodSettings


class ShankSettings(MethodSettings):
    """The method has no keys of its own: the sensor's table says how it is mounted."""
