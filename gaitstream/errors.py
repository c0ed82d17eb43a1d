"""Errors whose message is written for the person at the terminal."""


class InputError(Exception):
    """A mistake in a file, setting or argument. The message names the file, the place and the cure."""


class DeviceError(Exception):
    """A device cannot be reached or understood. The message names the cause and the cure.

    The service shows it as the sensor's state and tries again. `permanent` marks a set-up mistake that waiting
    will not cure, such as a port without permission: on a device's first attempt it ends the run.
    """

    def __init__(self, message: str, *, permanent: bool = False) -> None:
        super().__init__(message)
        self.permanent = permanent
