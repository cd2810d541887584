"""The exact engine: junction trees over decomposed factors."""
