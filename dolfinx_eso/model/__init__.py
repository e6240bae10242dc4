"""Meshes, regions, supports and loads, turned into forms. Nothing here solves them."""
