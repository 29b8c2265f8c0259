"""Analyses of real patients."""
