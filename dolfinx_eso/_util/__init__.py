"""What every layer shares: errors, small collectives, and the types that pass between layers."""
