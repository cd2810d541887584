"""Exchange with pgmpy and pomegranate, and the file formats of Bayesian networks."""
