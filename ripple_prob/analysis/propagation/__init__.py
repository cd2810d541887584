"""Forward and backward propagation in the long run (Li, Chen, Collignon and Ivanov, 2021)."""
