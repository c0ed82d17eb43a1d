"""The `foot` method: a strapdown trajectory from a sensor on the shoe, corrected whenever the foot is down."""
