"""The drivers that ship with gaitstream. The core finds them through entry points only."""
