"""UFL energies and materials. Nothing here knows of PETSc, optimisers or files."""
