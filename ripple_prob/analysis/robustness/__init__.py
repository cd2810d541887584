"""Robustness of a network's topology and flows.

`remains` holds what is left of a network, and measures it with `topology` and `flow`. `metrics`,
`attacks` and `fortification` remove firms and links from it. `deliveries` leaves that to the ripple
model.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""
