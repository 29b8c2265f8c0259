"""Reports on real patients. They show counts and summaries, never a patient's row."""
