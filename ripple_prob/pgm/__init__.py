"""Discrete dynamic Bayesian networks, with an exact and a sampling engine.

This layer knows nothing of supply chains.
"""

from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.deciding.policies import with_policy
from ripple_prob.pgm.deciding.strategy import Strategy, decide
from ripple_prob.pgm.drawing import Drawing
from ripple_prob.pgm.draws import sample
from ripple_prob.pgm.events import Chance, Event, all_of, any_of, at_least, probability
from ripple_prob.pgm.factors import Cause, Deterministic, NoisyMax, Table
from ripple_prob.pgm.fitting.fit import fit
from ripple_prob.pgm.fitting.report import FitReport
from ripple_prob.pgm.function_distribution import FunctionDistribution, distribution
from ripple_prob.pgm.independence import d_separated, markov_blanket
from ripple_prob.pgm.inference import infer
from ripple_prob.pgm.joints import Joint, MostProbable, joint, most_probable
from ripple_prob.pgm.markov_network import MarkovNetwork
from ripple_prob.pgm.partition import LogPartition, log_partition
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.views import draw
from ripple_prob.pgm.weighting import Potential

__all__ = [
    "DBN",
    "Cause",
    "Chance",
    "Deterministic",
    "Drawing",
    "Event",
    "FitReport",
    "FunctionDistribution",
    "Joint",
    "LogPartition",
    "MarkovNetwork",
    "MostProbable",
    "NoisyMax",
    "Posterior",
    "Potential",
    "Strategy",
    "Table",
    "all_of",
    "any_of",
    "at_least",
    "d_separated",
    "decide",
    "distribution",
    "draw",
    "fit",
    "infer",
    "joint",
    "log_partition",
    "markov_blanket",
    "most_probable",
    "probability",
    "sample",
    "with_policy",
]
