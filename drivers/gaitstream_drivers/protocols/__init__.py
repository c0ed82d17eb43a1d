"""What the protocols share. Nothing here does I/O."""
