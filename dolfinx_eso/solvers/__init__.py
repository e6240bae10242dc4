"""Static, buckling and vibration solvers for any forms, whichever element made them."""
