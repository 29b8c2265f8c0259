"""The one trial loop, and the parts that it is given. Start with `loop`."""
