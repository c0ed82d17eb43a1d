"""What `gaitstream check` does."""
