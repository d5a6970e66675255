"""Holds a method's prices to what the plan itself proves: what it pays, resells or leaves unused.

A method's prices are estimates. Whoever adds an hour in a week of overtime, and solves again, saves that overtime.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ewo_cli.planning.check.report import FULL_SHARE, Report, Usage, exceeds
from ewo_cli.planning.columns import Floats, figures
from ewo_cli.planning.explain.ingredients import values_of
from ewo_cli.planning.explain.offers import Offers
from ewo_cli.planning.solution import LimitKey, Plan


def with_sound_prices(plan: Plan, report: Report) -> Plan:
    weeks, of_offers, lot_hours = range(1, report.facts.weeks + 1), _ranges_of_offers(plan, report), _lot_hours(report)
    prices: dict[LimitKey, float] = {}
    for usage in report.usage:
        key = usage.limit, usage.site, usage.name
        lower, upper = of_offers[key[1:]] if usage.limit == "supply" else _range_of(usage, lot_hours[key])
        estimates = np.array([plan.prices.get((*key, week), 0.0) for week in weeks])
        sound = np.maximum(np.minimum(estimates, upper), lower)
        prices |= {(*key, at + 1): float(sound[at]) for at in np.flatnonzero(sound).tolist()}
    return replace(plan, prices=prices)


def _lot_hours(report: Report) -> dict[tuple[str, int, str], float]:
    """The most hours that one more multiple takes. With fewer to spare, a line is as good as full."""
    facts = report.facts
    hours: dict[tuple[str, int, str], float] = defaultdict(float)
    for rate, line in zip(facts.chain.rates, facts.chain.rate_lines, strict=True):
        mixer = facts.chain.skus[facts.item[rate.sku]].mixing_family
        for stage, name, speed in (("pack", line, rate.pack_rate), ("mix", mixer, rate.mix_rate)):
            if rate.lot_multiple and name and speed:
                key = stage, facts.site[rate.factory], name
                hours[key] = max(hours[key], rate.lot_multiple / speed)
    lots = figures(facts.chain.rates, "lot_multiple")
    for row, resource, each in zip(*facts.shared_uses, strict=True):
        key = "shared", int(facts.rate_factory[row]), resource
        hours[key] = max(hours[key], lots[row] * each)
    return hours


def _range_of(usage: Usage, lot: float) -> tuple[Floats, Floats]:
    """Of hours or storage."""
    pays, is_full = exceeds(usage.used, usage.available), usage.used + lot >= FULL_SHARE * usage.available
    upper = np.where(usage.room > lot, usage.cost, np.inf)
    return np.where(pays, usage.cost, 0.0), np.where(is_full, upper, 0.0)


def _ranges_of_offers(plan: Plan, report: Report) -> dict[tuple[int, str], Floats]:
    """Only an offer that is sold out can save anything, and only a contract that binds can cost anything."""
    offers = Offers(report, plan)
    gains = np.full((2, *offers.room.shape), -np.inf)
    for gain, value in zip(gains, values_of(report, plan, offers), strict=True):
        np.maximum.at(gain, offers.offer, value[offers.arrival] - offers.cost)
    floor = np.where(offers.is_at_minimum & (gains[1] > -np.inf), -np.inf, 0.0)
    is_sold_out = offers.room == 0
    # With less than another order to spare, an offer is as good as sold out, but one more unit may not be bought.
    np.logical_or.at(is_sold_out, offers.offer, offers.left == 0)
    is_plain = np.ones(offers.room.shape, dtype=bool)
    np.logical_and.at(is_plain, offers.offer, ~offers.is_lumpy)
    is_plain &= (offers.quota > 0) & (offers.is_forced == offers.is_at_minimum)
    gains[0, ~is_plain] = -np.inf
    ceiling = np.where(is_sold_out & (offers.available > 0) & (offers.quota > 0), np.inf, 0.0)
    ranges = np.clip(gains, floor, ceiling)
    return {(usage.site, usage.name): ranges[:, at] for at, usage in enumerate(offers.usage)}
