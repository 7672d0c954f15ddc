"""Finite Markov chains that stand for autoregressive processes."""

import math
from functools import reduce
from itertools import cycle

import numpy as np
from sweep_kernels.problem import Floats

_normal_tail = np.vectorize(lambda z: 0.5 * math.erfc(z / math.sqrt(2)))


def tauchen(states: Floats, phi: float, sigma: float) -> Floats:
    """Transition matrix of x' = φ·x + σ·ε on given states, whose end cells take the tails.

    Tauchen (1986), Economics Letters 20, 177–181.
    """
    edges = np.concatenate([[-np.inf], (states[:-1] + states[1:]) / 2, [np.inf]])
    z = (edges - phi * states[:, None]) / sigma
    # Each cell is measured in its nearer tail, so that small probabilities keep their digits.
    return np.where(z[:, :-1] > 0, -np.diff(_normal_tail(z)), np.diff(_normal_tail(-z)))


def sheskin(transition: Floats, keep: int) -> Floats:
    """The chain as seen only while it is in its first `keep` states.

    Sheskin (1985), Operations Research 33, 228–235.
    """
    while len(transition) > keep:
        leaving = transition[-1, :-1]
        transition = transition[:-1, :-1] + np.outer(transition[:-1, -1], leaving / leaving.sum())
    return transition


def hull_white(kappa: float, sigma: float) -> tuple[Floats, Floats]:
    """States and transition matrix of the trinomial lattice for x' = (1 − κ)·x + σ·ε.

    It has five states, as in the paper, or as many more as a small κ needs for valid
    probabilities. Hull and White (1994), Journal of Derivatives 2, 7–16.
    """
    reach = max(2, math.ceil((1 - math.sqrt(2 / 3)) / kappa))
    nodes = range(-reach, reach + 1)
    transition = np.zeros((len(nodes), len(nodes)))
    for row, node in enumerate(nodes):
        mean = (1 - kappa) * node
        middle = min(max(node, 1 - reach), reach - 1)
        if abs(mean - middle) > math.sqrt(2 / 3):  # a strong pull: branch about the mean instead
            middle = round(mean)
        drift = mean - middle
        branches = (
            1 / 6 + (drift**2 - drift) / 2,
            2 / 3 - drift**2,
            1 / 6 + (drift**2 + drift) / 2,
        )
        transition[row, middle + reach - 1 : middle + reach + 2] = branches
    return math.sqrt(3) * sigma * np.array(nodes, np.float64), transition


def stationary(transition: Floats) -> Floats:
    """The long-run share of time in each state."""
    states = len(transition)
    balance = np.vstack([transition.T - np.eye(states), np.ones(states)])
    return np.linalg.lstsq(balance, np.eye(states + 1)[-1], rcond=None)[0]


def long_run_mean(values: Floats, transition: Floats) -> float:
    """The mean of `values`, (hours, states), once the chain has forgotten where it started.

    `transition` is one matrix, or a cycle of them with one for each hour.
    """
    if transition.ndim == 2:
        return float(values.mean(axis=0) @ stationary(transition))
    shares, total = stationary(reduce(np.matmul, transition)), 0.0
    for row, matrix in zip(values, cycle(transition)):
        shares, total = shares @ matrix, total + shares @ row
    return float(total / len(values))
