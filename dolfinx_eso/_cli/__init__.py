"""The command line. Each command is a thin layer over the public calls."""

from pathlib import Path

CASES = Path(__file__).parents[1] / "_cases"
