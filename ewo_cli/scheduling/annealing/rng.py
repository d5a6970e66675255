"""Random numbers. Each thread's control record `c` holds its generator, so that its search repeats."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.scheduling.annealing.records import Array
from ewo_cli.solvers.jit import step


def first_state(seed: int) -> int:
    """For the field `random`."""
    return int(np.random.default_rng(seed).integers(1, 2**60))


@step
def uniform(c: Array) -> float:
    """From 0 up to 1, by Marsaglia's multiply-with-carry, which never overflows."""
    c.random = (c.random & 0xFFFFFFFF) * 2083801278 + (c.random >> 32)
    return (c.random & 0xFFFFFFFF) * 2.0**-32


@step
def below(c: Array, count: int) -> int:
    return int(uniform(c) * count)


@step
def threshold(c: Array) -> float:
    """How much worse the next move may be: the Metropolis criterion, drawn beforehand."""
    return -c.temperature * math.log(uniform(c) + 1e-12)


@step
def hashed(seed: int, first: int, second: int) -> float:
    """From 0 up to 1, and the same for the same arguments."""
    mixed = (seed * 7919 + first * 104729 + second * 1299709) & 0xFFFFFFF
    return ((mixed * (mixed + 40503) >> 9) & 0xFFFF) * 2.0**-16
