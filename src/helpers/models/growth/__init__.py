"""Models of a variant's share over time."""
