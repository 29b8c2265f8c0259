"""Numbers, small tables and plots as people read them. Knows no trial."""
