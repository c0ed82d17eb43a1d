"""gaitstream's own frame for nodes that people build, shared by `ion` and `pic-strain`."""
