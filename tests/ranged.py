"""A model with a range in every kind of place, and its twin with the means typed in."""

import re
from fractions import Fraction

from ripple_prob.model.unknowns import Unknowns

EVERYWHERE = """
format: 2
periods: 6
period_length: week
defaults: {forward: 0.25..0.75, recovery: 0.25..0.5, failure: 0..0.125, cost: 1..3}
firms:
  - {name: ore, role: supplier, initial: 0.5..1, failure: 0.125..0.25 as port, supply: 80..120,
     attributes: {x: 0, y: 0}}
  - {name: mill, role: supplier, recovery_time: 2..6, time_between_failures: 8..24, supply: 40..60,
     headroom: 0.25..0.75, attributes: {x: 0, y: 2}}
  - {name: chip, role: manufacturer, transition: [[0.75, 0.125..0.375], [0.25..0.75, 0.5]],
     throughput: 60..100, extra_cost: 1..2, attributes: {x: 1, y: 1}}
  - {name: case, role: manufacturer, rates: [[0, 0.125..0.375], [0.5..1.5, 0]],
     initial: [0.75, 0.125..0.375], attributes: {x: 2, y: 3}}
  - {name: plant, role: retailer, value: 400..1000..1600, demand: 50..70, attributes: {x: 4, y: 1}}
  - {name: shop, role: retailer, service: [[0, 0.125..0.375, 0.75], [0.5..1, 0.25, 0]],
     utility: [-200..0, 100, 300..500], demand: 20..40, attributes: {x: 5, y: 3}}
links:
  - {supplier: ore, customer: chip, forward: 0.5..1 as port, lag: 1..3, part: metal}
  - {supplier: mill, customer: chip, backward: 0..0.25, buffer: 1..3, part: metal}
  - {supplier: mill, customer: case, cost: 2..6}
  - {supplier: chip, customer: plant, buffer: 0..2}
  - {supplier: case, customer: plant, forward: [[1, 0], [0.5, 0.25..0.75]]}
  - {supplier: case, customer: shop}
changes:
  - {period: 3, firm: ore, failure: 0.25..0.5}
scenarios:
  - name: strike
    firms: [{name: ore, recovery: 0.125..0.375}]
    links: [{supplier: chip, customer: plant, buffer: 0..4}]
budget: 100
options:
  - {name: crew, cost: 10, firms: [{name: ore, recovery: 0.75..1}]}
  - {name: stock, cost: 20, links: [{supplier: chip, customer: plant, buffer: 3..5}]}
"""

_RANGE = re.compile(r"(-?\d+(?:\.\d+)?(?:\.\.\d+(?:\.\d+)?)+)(?: as \w+)?")


def at_means(text):
    def mean(match):
        low, *middle, high = map(Fraction, match[1].split(".."))
        return f"{float((low + 4 * middle[0] + high) / 6 if middle else (low + high) / 2):g}"

    return _RANGE.sub(mean, text)


def unknowns_of(model, scenarios=()):
    """For each unknown, the field, place and figures of each of its uses; all in a fixed order."""
    unknowns = Unknowns(model, scenarios)
    groups = [[] for _ in range(len(unknowns))]
    for use, unknown in zip(unknowns.uses, unknowns.unknown_of, strict=True):
        groups[unknown].append((use.field, use.owner, use.entry, use.guess.figures))
    return sorted(map(sorted, groups))
