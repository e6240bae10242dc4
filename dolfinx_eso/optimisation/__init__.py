"""Optimisers. They see arrays and a communicator, never forms, elements or files."""
