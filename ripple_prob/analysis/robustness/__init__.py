"""Robustness of topology and flows (Zhao, Scheibe, Blackhurst and Kumar, 2019)."""
