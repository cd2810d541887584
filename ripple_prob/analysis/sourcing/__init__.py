"""Suppliers and orders in an epidemic.

Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain
reconfiguration and ripple effect analysis in an epidemic.
"""
