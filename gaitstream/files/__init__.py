"""Reads tables as people and their sensors' programs save them."""

from gaitstream.files.layout import Layout
from gaitstream.files.samples import read_samples
from gaitstream.files.small_table import SmallTable, read_table

__all__ = ["Layout", "SmallTable", "read_samples", "read_table"]
