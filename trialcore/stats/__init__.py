"""Statistics that know no trial."""
