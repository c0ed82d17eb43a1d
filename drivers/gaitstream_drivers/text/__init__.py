"""Any board that prints numbers in lines."""
