"""Stored samples as a sensor."""
