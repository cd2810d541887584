"""Suppliers and orders in an epidemic (Brusset, Ivanov, Jebali, La Torre and Repetto 2023)."""
