"""The public analyses. They join a model, its solver and its responses."""
