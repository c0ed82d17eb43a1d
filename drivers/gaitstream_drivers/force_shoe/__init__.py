"""Xsens ForceShoes behind an Xbus Master."""
