"""Models of counts by area."""
