"""An MPU-6000 with an ADXL377, as in the ION node, speaking gaitstream's own node frame."""
