"""The Movella (Xsens) DOT on Bluetooth LE."""
