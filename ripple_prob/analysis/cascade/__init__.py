"""Underload cascades and recovery under a budget (Li, Zhao, Wang and Mi 2024)."""
