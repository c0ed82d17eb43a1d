"""MicroStrain sensors that speak MIP: the 3DM-GX4, GX5 and 7-series."""
