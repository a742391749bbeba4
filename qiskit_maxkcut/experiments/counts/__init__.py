"""Counts from anywhere: find them in a result or a file, pick out the labels, and score them."""
