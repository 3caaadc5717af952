"""`make bench`: this package beside each installed peer, on the same rows in the same run."""
