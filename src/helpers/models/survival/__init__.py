"""Models of individual records: hazards, competing risks, and weights for missing results."""
