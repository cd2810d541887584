"""What the cascade analyses return, with their summaries and charts."""
