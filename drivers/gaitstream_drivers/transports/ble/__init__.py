"""Bluetooth LE through bleak, which is imported only when a link is opened or a scan made."""
