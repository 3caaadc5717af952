"""Separate extracts in; a row for each episode, and for each admission, out."""
