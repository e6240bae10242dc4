"""Requests from outside to end a search."""

signals: list[int] = []
"""The command line puts here the signals that it has caught."""
