"""Fits a method to one person."""
