"""Real outcomes as each kind of question counts them, and the estimates that go with its test."""
