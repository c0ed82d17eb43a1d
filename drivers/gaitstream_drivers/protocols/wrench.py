"""From a force-moment sensor's own axes to the foot's: x forward, y left, z up."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from gaitstream.samples import Floats
from gaitstream.settings import Settings

Triple: TypeAlias = Annotated[tuple[float, ...], Field(min_length=3, max_length=3)]
Six: TypeAlias = Annotated[tuple[float, ...], Field(min_length=6, max_length=6)]


class WrenchFrame(Settings):
    signs: Annotated[tuple[Literal[1, -1], ...], Field(min_length=6, max_length=6)] = (1, 1, 1, 1, 1, 1)
    """Multiplies Fx, Fy, Fz, Tx, Ty, Tz as the sensor gives them, to make them the ground's on the foot."""
    origin_m: Triple = (0.0, 0.0, 0.0)
    """The point that moments are taken about, in the sensor's axes."""
    turn_deg: Triple = (0.0, 0.0, 0.0)
    """Turns the sensor's axes about x, the new y and the new z, until x is forward, y left and z up."""

    def transform(self) -> Floats:
        """The 6×6 matrix of all three, in this order, as in ATI's tool transform."""
        shift = np.eye(6)
        shift[3:, :3] = np.cross(self.origin_m, np.eye(3))  # row i is r × eᵢ, so it takes r × F off the moment
        axes = np.eye(3)
        for axis, angle in enumerate(np.radians(self.turn_deg)):
            turn = np.eye(3)
            plane = [(axis + 1) % 3, (axis + 2) % 3]
            turn[np.ix_(plane, plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            axes = axes @ turn
        return np.asarray(np.kron(np.eye(2), axes.T) @ shift @ np.diag(self.signs), dtype=np.float64)
