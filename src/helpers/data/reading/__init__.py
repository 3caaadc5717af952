"""Bytes to cells: containers, encodings, sheets, dates and numbers."""
