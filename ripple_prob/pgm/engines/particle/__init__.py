"""The sampling engine: 512 histories at a time, one bit each."""
