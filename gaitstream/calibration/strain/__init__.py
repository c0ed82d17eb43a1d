"""Makes the model of the `strain` method from walks at known slopes."""
