"""The foot's path as someone standing beside the treadmill sees it."""

import math

from gaitstream.messages import FootPath


def add_room_frame(path: FootPath, belt_speed_m_s: float) -> None:
    """Fill `room_x_m` and `room_z_m`. The belt carries the first foothold backwards along the measured slope."""
    slope_rad = math.atan2(path.z_m[-1], path.x_m[-1])
    carried_m = [belt_speed_m_s * (time_s - path.start_s) for time_s in path.path_time_s]
    path.room_x_m = [round(x - by * math.cos(slope_rad), 4) for x, by in zip(path.x_m, carried_m, strict=True)]
    path.room_z_m = [round(z - by * math.sin(slope_rad), 4) for z, by in zip(path.z_m, carried_m, strict=True)]
