"""When the looks fall, and what is known by then. `cut` has the contract."""
