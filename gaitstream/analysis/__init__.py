"""The pipeline at full speed, over files and recordings: what `analyze`, `report` and `calibrate` stand on."""
