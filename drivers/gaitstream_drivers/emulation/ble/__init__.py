"""Emulated Bluetooth LE devices behind a fake BlueZ on a private D-Bus."""
