"""`gaitstream demo`: the whole service on a simulated walker and emulated devices."""
