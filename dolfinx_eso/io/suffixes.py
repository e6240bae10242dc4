"""The endings of the names of decks, with their formats."""

DECKS = {".inp": "abaqus", ".bdf": "nastran", ".nas": "nastran", ".dat": "nastran"}
