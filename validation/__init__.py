"""Scores of the verdict on simulated studies. `make validate` stores them for the book to read."""
