"""Each figure beside its baseline, in one run. docs/speed.md explains them."""
