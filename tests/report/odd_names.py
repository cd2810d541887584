"""A report whose names look like markup and formulas."""

import ripple_prob as rp

MARKUP = '</script><img src=x onerror="alert(1)"><b>Bold</b> & Co'
FORMULA = "=HYPERLINK(1)"


def report_with_odd_names():
    model = rp.Model(8, failure=0.05, recovery=0.4, forward=0.7, value=10, title=MARKUP)
    for number in range(14):
        model.add_link(MARKUP if number % 2 else FORMULA, f"shop {number}")
    model.add_link(MARKUP, FORMULA)
    options = [{"name": MARKUP, "cost": 1, "firms": [{"name": FORMULA, "recovery": 0.9}]}]
    scenarios = {MARKUP: {"do": {(MARKUP, 2): "disrupted"}}}
    return rp.build_report(
        model, scenarios, options=options, budget=1, engine="sampling", samples=2048, seed=1
    )
