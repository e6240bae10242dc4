"""Making and reading meshes, and sharing them among ranks."""
