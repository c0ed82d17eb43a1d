"""WitMotion IMUs on a serial port or on Bluetooth LE."""
