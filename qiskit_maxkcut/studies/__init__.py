"""Sweeps, stored results, fits and plots."""
