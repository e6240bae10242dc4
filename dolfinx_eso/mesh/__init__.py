"""Regions of a mesh, its checks, its connectivity and its refinement."""
