"""What a trial asks of its outcomes. Each module is an `evidence.Questions`."""
