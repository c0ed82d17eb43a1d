"""Signal parts that the methods share."""
