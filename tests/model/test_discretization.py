import ripple_prob as rp
from ripple_prob.model import discretization


def test_formulas_are_derived_once_per_shape():
    discretization._evaluator.cache_clear()
    model = rp.Model(3)
    for firm in range(50):
        model.add_firm(firm, rates=[[0, 0.01 * firm], [0.5, 0]])
    rp.infer(model)
    assert discretization._evaluator.cache_info().misses == 1
