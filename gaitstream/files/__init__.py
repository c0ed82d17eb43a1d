"""Reads tables of samples as people and their sensors' programs save them."""

from gaitstream.files.samples import read_samples

__all__ = ["read_samples"]
