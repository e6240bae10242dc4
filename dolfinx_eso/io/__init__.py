"""Case files, meshes, results and pictures. There is no mechanics here."""
