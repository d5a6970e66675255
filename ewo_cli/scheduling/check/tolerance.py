"""Comparisons that overlook rounding."""

from ewo_cli.scheduling.solution import TIME_TOLERANCE


def later(time: float, other: float) -> bool:
    return time > other + TIME_TOLERANCE


def same_time(time: float, other: float) -> bool:
    return abs(time - other) <= TIME_TOLERANCE


def more(quantity: float, limit: float) -> bool:
    return quantity > limit + 1e-7 * abs(limit) + 1e-12


def same_quantity(quantity: float, other: float) -> bool:
    return not more(quantity, other) and not more(other, quantity)
