"""Regression by Newton's method, for compiled code. `model` has the arrays, and each family has a module."""
