"""The group-sequential family in a report."""
