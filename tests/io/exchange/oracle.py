"""pgmpy's own answers. It takes seconds to import, so only tests that ask it pay for that."""


def eliminated(network, node, evidence=None):
    """A node's marginal by pgmpy's variable elimination."""
    from pgmpy.inference import VariableElimination

    values = VariableElimination(network).query([node], evidence, show_progress=False).values
    return values / values.sum()
