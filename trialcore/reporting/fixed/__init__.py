"""The fixed-size family in a report."""
