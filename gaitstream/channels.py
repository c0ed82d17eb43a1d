"""The names of sample channels. All values are SI, in the sensor's own axes."""

GRAVITY_M_S2 = 9.80665


def _xyz(pattern: str) -> tuple[str, str, str]:
    return pattern.format("x"), pattern.format("y"), pattern.format("z")


ACC = _xyz("acc_{}")  # specific force in m/s²: +g along up when at rest
GYR = _xyz("gyr_{}")  # rad/s
IMU = ACC + GYR
ACC_HIGH = _xyz("acc_high_{}")  # a coarse ±200 g accelerometer in the same axes, m/s²

# 1 where the device, or its known range, says that the sample is clipped, else 0. Absent when nobody knows.
ACC_CLIPPED = "acc_clipped"
GYR_CLIPPED = "gyr_clipped"

FORCE_Z = "force_z_n"  # the ground's whole normal force on the foot, positive under load
ANKLE_MOMENT = "ankle_moment_nm"  # plantarflexion positive
STRAIN = "strain_v"
STRAIN_CLIPPED = "strain_clipped"  # 1 where the converter is at a rail

# A force-moment shoe is one sensor. IMU is its heel tracker. Forces and moments are the ground's on the shoe,
# about each force sensor's origin, with x forward, y left and z up.
FOREFOOT_IMU = _xyz("forefoot_acc_{}") + _xyz("forefoot_gyr_{}")
HEEL_WRENCH = _xyz("heel_force_{}_n") + _xyz("heel_moment_{}_nm")
FOREFOOT_WRENCH = _xyz("forefoot_force_{}_n") + _xyz("forefoot_moment_{}_nm")
FORCE_SHOE = IMU + FOREFOOT_IMU + HEEL_WRENCH + FOREFOOT_WRENCH

# What a treadmill reports. It is shown beside the estimates and never reaches an estimator.
BELT_SPEED = "belt_speed_m_s"
BELT_INCLINATION = "belt_inclination_deg"
