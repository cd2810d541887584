"""Which firm matters, by which path, how bad it can get, and what to buy."""
