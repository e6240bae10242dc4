"""Materials, laminates, cross-sections and catalogues."""
