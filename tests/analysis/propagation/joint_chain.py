"""Small models, and the Markov chain over the joint states of one, built without the library."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp

# For tests of averages over a short window, whether or not it is the long run.
short_window = pytest.mark.filterwarnings("ignore:health has not settled")
LINKS = [(0, 1), (1, 2), (0, 2), (2, 3)]
STATES = np.array(list(itertools.product([0, 1], repeat=4)))  # [joint state, firm]; 1 is down


def small(periods=40, **figures):
    model = rp.Model(
        periods, **{"initial": 0.4, "forward": 0.7, "backward": 0.5, "recovery": 0.45} | figures
    )
    for link in LINKS:
        model.add_link(*link)
    return model


def lone_chain(periods, failure, recovery, initial=0):
    """Two firms that do not affect each other."""
    model = rp.Model(periods, forward=0, failure=failure, recovery=recovery, initial=initial)
    model.add_link("a", "b")
    return model


def chain(forward, backward, recovery):
    """Equations 3.1 and 3.2 as a matrix over all 16 joint states. Rates may be per link."""
    forward = np.broadcast_to(forward, len(LINKS))
    backward = np.broadcast_to(backward, len(LINKS))
    matrix = np.ones((len(STATES), len(STATES)))
    for row, down in enumerate(STATES):
        up = np.where(down, recovery, 1.0)
        for link, (supplier, customer) in enumerate(LINKS):
            up[customer] *= 1 - forward[link] * down[supplier]
            up[supplier] *= 1 - backward[link] * down[customer]
        matrix[row] = np.where(STATES, 1 - up, up).prod(axis=1)
    return matrix


def history(matrices):
    """[period, joint state]: the distribution, from the start of `small`."""
    start = np.where(STATES, 0.4, 0.6).prod(axis=1)
    return np.array(list(itertools.accumulate(matrices, np.matmul, initial=start)))


def steady_vulnerability(matrix):
    """Each firm's chance of being down, over periods 5 to 39."""
    return (history([matrix] * 39)[5:] @ STATES).mean(axis=0)
