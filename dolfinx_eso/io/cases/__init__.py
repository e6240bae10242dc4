"""Case files: their keys, their checks, and the calls that they stand for."""
