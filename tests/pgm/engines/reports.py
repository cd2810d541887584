"""Networks with so many conflicting reports that no float could hold the odds halfway."""

import mpmath
import numpy as np

from ripple_prob import pgm

PRIOR = [0.3, 0.7]
FOR = [0.9, 1e-6]
AGAINST = [1e-6, 0.9001]


def balanced_truth(count):
    """The posterior and log-evidence after `count` reports each way."""
    with mpmath.workdps(40):
        joint = [
            prior * (mpmath.mpf(a) * b) ** count
            for prior, a, b in zip(PRIOR, FOR, AGAINST, strict=True)
        ]
        return [float(each / sum(joint)) for each in joint], float(mpmath.log(sum(joint)))


def constant(periods):
    """One variable that never changes."""
    dbn = pgm.DBN(periods)
    dbn.add_variable("hub", 2)
    dbn.add_factor("hub", pgm.Table(PRIOR))
    dbn.add_factor("hub", pgm.Table(np.eye(2), [("hub", 1)]), start=1)
    return dbn


def hub(count):
    """A network and evidence: `count` children report each way on one variable."""
    dbn = constant(1)
    for number, chances in enumerate([FOR] * count + [AGAINST] * count):
        dbn.add_variable(f"c{number}", 2)
        dbn.add_factor(f"c{number}", pgm.Table([[1 - p, p] for p in chances], ["hub"]))
    return dbn.compile(), {f"c{number}": 1 for number in range(2 * count)}


def long_record(count):
    """A network and evidence: `count` periods of reports one way, then as many the other."""
    evidence = {("hub", range(count)): FOR, ("hub", range(count, 2 * count)): AGAINST}
    return constant(2 * count).compile(), evidence
