"""Runs stored as MCAP. docs/recording.md describes the format."""
