"""Xsens MTx and MTi, alone or behind an Xbus Master."""
