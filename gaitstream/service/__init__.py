"""The live service: from drivers to published messages."""
