"""A treadmill with Bluetooth's Fitness Machine Service. Read only."""
