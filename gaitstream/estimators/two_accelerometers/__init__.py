"""Speed from two accelerometers on one shank, without a gyroscope (Bishop and Li)."""
