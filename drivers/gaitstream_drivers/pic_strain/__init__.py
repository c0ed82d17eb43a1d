"""A strain bridge on a 10-bit ADC, speaking gaitstream's own node frame."""
