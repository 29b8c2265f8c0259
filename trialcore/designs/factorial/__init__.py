"""Two factors of two levels, with response-adaptive allocation and the dropping of levels."""
