"""Angle optimisation and the shipped table."""
