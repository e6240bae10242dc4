"""Values of a solved structure, and their change per cell when its sizes change."""
