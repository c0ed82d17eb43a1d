from gaitstream.channels import ANKLE_MOMENT, FORCE_Z
from gaitstream.driver import Samples
from tests.conformance.case import Case

SHANK = {"method": "shank"}
FOOT = {"method": "foot"}
MOUNTED = {"forward_axis": "+x", "up_axis": "+z", "height_above_ankle_m": 0.15}
SLOW = {"rate_hz": "10"}


def shank(walker):
    return walker.shank(block_s=0.5)


def foot(walker):
    return walker.foot(block_s=0.5)


def shoe(walker):
    return walker.force_shoe(block_s=0.5)


def force(walker):
    blocks = walker.foot(force=True, block_s=0.5)
    return (Samples((FORCE_Z,), block.time_s, block.select((FORCE_Z,))) for block in blocks)


def upper_shank(walker):
    return walker.shank(height_above_ankle_m=0.3, block_s=0.5)


def moment(walker):
    blocks = walker.shank(ankle_moment=True, block_s=0.5)
    return (Samples((ANKLE_MOMENT,), block.time_s, block.select((ANKLE_MOMENT,))) for block in blocks)


def on_shank(name, driver, wrap_s, slow_options=None, **options):
    return Case(name, driver, shank, SHANK, options, MOUNTED, wrap_s=wrap_s, slow_options=slow_options)


INERTIA_LINK = on_shank("inertia-link", "inertia-link", 2**32 / 19_660_800)
INERTIA_LINK_WIRELESS = on_shank("inertia-link-wireless", "inertia-link", 2**32 / 19_660_800, SLOW, wireless="true")
XSENS_MTI = on_shank("xsens-mti", "xsens", 86_400, SLOW)
XSENS_MTX = on_shank("xsens-mtx", "xsens", 655.36, model="mtx")
MICROSTRAIN_CV7 = on_shank("microstrain-cv7", "microstrain-mip", None)
MICROSTRAIN_GX4 = on_shank("microstrain-gx4", "microstrain-mip", 604_800, SLOW, model="gx4")
FORCE_SHOES = Case("force-shoe", "force-shoe", shoe, FOOT, wrap_s=655.36, slow_options=SLOW, sources_share_clock=True)
ATI_NETFT = Case(
    "ati-netft",
    "ati-netft",
    force,
    FOOT,
    companion=foot,
    wrap_s=2**32 / 7000,
    has_checksum=False,
    is_stream=False,
    slow_options=SLOW,
)

CASES = [
    INERTIA_LINK,
    INERTIA_LINK_WIRELESS,
    XSENS_MTI,
    XSENS_MTX,
    MICROSTRAIN_CV7,
    MICROSTRAIN_GX4,
    FORCE_SHOES,
    ATI_NETFT,
    Case(
        "inertia-link-pair",
        "inertia-link",
        upper_shank,
        {"method": "two-accelerometers", "separation_m": 0.15},
        {"wireless": "true"},
        {"forward_axis": "+x", "up_axis": "+z"},
        companion=shank,
        companion_is_emulated=True,
        is_pairing=True,
    ),
    Case(
        "ati-netft-moment",
        "ati-netft",
        moment,
        {"method": "pendulum", "foot_radius_m": 0.33, "leg_length_m": 1.03},
        companion=shank,
        is_pairing=True,
        speed_tolerance=0.2,  # without the person's constant
        is_stream=False,
    ),
]
