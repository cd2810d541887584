"""Forward and backward propagation in the long run.

Li, Chen, Collignon and Ivanov (2021), Ripple effect in the supply chain network: forward and
backward disruption propagation, network health and firm vulnerability.
"""
