"""What surrounds a run: where the book lives, how it was asked for, and its private folders."""
