"""MicroStrain Inertia-Link and 3DM-GX2, wired or behind a wireless base station."""
