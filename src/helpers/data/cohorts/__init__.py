"""From checked rows to people at risk: who counts, for how long, and under what design."""
