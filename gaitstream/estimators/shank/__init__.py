"""The `shank` method: one accelerometer and gyroscope on the shank."""
