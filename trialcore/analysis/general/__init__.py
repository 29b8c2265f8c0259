"""A general design on real patients."""
