"""Writing a result folder, and reading it back."""
