"""The stride keys that a report shows, with the name, unit and precision that it shows them in."""

from typing import NamedTuple


class Quantity(NamedTuple):
    key: str
    name: str
    unit: str
    decimals: int
    scale: float = 1.0  # from the key's unit to `unit`
    signed: bool = False  # lies around zero, so a share of its mean means nothing

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})"


SPEED = Quantity("speed_m_s", "Speed", "m/s", 3)
LENGTH = Quantity("stride_length_m", "Stride length", "m", 3)
STRIDE_TIME = Quantity("stride_time_s", "Stride time", "s", 3)
STANCE_TIME = Quantity("stance_time_s", "Stance time", "s", 3)
SWING_TIME = Quantity("swing_time_s", "Swing time", "s", 3)
DOUBLE_STANCE_TIME = Quantity("double_stance_time_s", "Double stance", "s", 3)
CADENCE = Quantity("cadence_steps_per_min", "Cadence", "steps/min", 1)
INCLINATION = Quantity("inclination_deg", "Inclination", "°", 2, signed=True)
CONTROL_ERROR = Quantity("control_error_deg", "Control error", "°", 2, signed=True)
FOOT_HEIGHT = Quantity("peak_foot_height_m", "Peak foot height", "mm", 0, 1000)
PLACEMENT = Quantity("lateral_foot_placement_m", "Lateral placement", "mm", 1, 1000, signed=True)
INITIAL_CONTACT = Quantity("initial_contact_s", "Initial contact", "ms", 0, 1000, signed=True)
TERMINAL_CONTACT = Quantity("terminal_contact_s", "Terminal contact", "ms", 0, 1000, signed=True)
STEP_ASYMMETRY = Quantity("step_time_asymmetry_percent", "Step time", "%", 1, signed=True)

CONTACTS = (INITIAL_CONTACT, TERMINAL_CONTACT)
COMPARABLE = (SPEED, INCLINATION, LENGTH, STRIDE_TIME, STANCE_TIME, SWING_TIME, PLACEMENT, FOOT_HEIGHT, *CONTACTS)
"""What a reference table may hold."""
STATED_SD_KEYS = {SPEED: "speed_sd_m_s", INCLINATION: "inclination_sd_deg"}
