"""Learn chains, link strengths and service tables from records."""
