"""Holds a method's prices to what the plan itself proves: what it pays, resells or leaves unused.

A method's prices are estimates. Whoever adds an hour in a week of overtime, and solves again, saves that overtime.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, FULL_SHARE, Report, Usage, exceeds
from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.solution import LimitKey, Plan


def with_sound_prices(plan: Plan, report: Report) -> Plan:
    weeks, market, lot_hours = range(1, report.facts.weeks + 1), _Market(plan, report), _lot_hours(report)
    prices: dict[LimitKey, float] = {}
    for usage in report.usage:
        key = usage.limit, usage.site, usage.name
        lower, upper = market.range_of(usage) if usage.limit == "supply" else _range_of(usage, lot_hours[key])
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
    return hours


def _range_of(usage: Usage, lot: float) -> tuple[Floats, Floats]:
    """Of hours or storage."""
    pays, is_full = exceeds(usage.used, usage.available), usage.used + lot >= FULL_SHARE * usage.available
    upper = np.where(usage.room > lot, usage.cost, np.inf)
    return np.where(pays, usage.cost, 0.0), np.where(is_full, upper, 0.0)


class _Market:
    """What one more unit of an ingredient is worth at a factory, at least and at most: [ingredient, holder, week]."""

    def __init__(self, plan: Plan, report: Report) -> None:
        self.facts = facts = report.facts
        self.lanes = defaultdict(list)
        for lane in facts.chain.lanes:
            if lane.lead_weeks < facts.weeks:
                self.lanes[facts.site[lane.origin]].append(lane)
        skus, bought, spilt = len(facts.skus), plan.purchases, plan.ingredient_waste
        shape = len(facts.items) - skus, len(facts.holders), facts.weeks
        resale = -facts.per_ingredient("disposal_cost", np.inf)
        resale[np.isinf(resale) & (facts.per_ingredient("shelf_life_weeks") == 1)] = 0.0
        self.lower, self.upper = np.zeros(shape) + resale[:, None, None], np.full(shape, np.inf)
        disposed = spilt.ingredient, facts.holder[spilt.factory], spilt.week - 1
        self.upper[disposed] = np.where(np.isfinite(resale), resale, np.inf)[spilt.ingredient]
        # What is left at the horizon was worth no more than nothing, or its resale.
        unused = (
            np.minimum.accumulate(report.stock[skus:, :, ::-1], axis=2)[..., ::-1] > ABSOLUTE_TOLERANCE * facts.unit
        )
        self.upper = np.where(unused, np.minimum(self.upper, np.maximum(self.lower, 0)), self.upper)
        taken = set(zip(*(each.tolist() for each in list(vars(bought).values())[:4]), strict=True))
        for offer in (usage for usage in report.usage if usage.limit == "supply"):
            ingredient, is_free = facts.item[offer.name] - skus, ~_is_at_minimum(offer)
            for lane in self.lanes[offer.site]:
                factory, sent = facts.site[lane.destination], slice(facts.weeks - lane.lead_weeks)
                at, cost = (
                    (ingredient, facts.holder[factory], slice(lane.lead_weeks, None)),
                    offer.cost[sent] + lane.cost,
                )
                buys = np.array([(ingredient, offer.site, factory, week + 1) in taken for week in range(sent.stop)])
                self.upper[at] = np.minimum(self.upper[at], np.where(offer.room[sent] > 0, cost, np.inf))
                self.lower[at] = np.maximum(self.lower[at], np.where(buys & is_free[sent], cost, -np.inf))

    def range_of(self, offer: Usage) -> tuple[Floats, Floats]:
        """Only an offer that is sold out can save anything, and only a contract that binds can cost anything."""
        facts = self.facts
        ingredient, gain = facts.item[offer.name] - len(facts.skus), np.full((2, facts.weeks), -np.inf)
        for lane in self.lanes[offer.site]:
            at = ingredient, facts.holder[facts.site[lane.destination]], slice(lane.lead_weeks, None)
            sent = slice(facts.weeks - lane.lead_weeks)
            gain[:, sent] = np.maximum(
                gain[:, sent], np.array([self.lower[at], self.upper[at]]) - offer.cost[sent] - lane.cost
            )
        is_on_sale = np.isfinite(gain[1]) | (gain[1] > 0)
        floor = np.where(_is_at_minimum(offer) & is_on_sale, -np.inf, 0.0)
        ceiling = np.where((offer.room == 0) & (offer.available > 0), np.inf, 0.0)
        return np.clip(gain[0], floor, ceiling), np.clip(gain[1], floor, ceiling)


def _is_at_minimum(offer: Usage) -> Flags:
    return np.logical_and(offer.minimum > 0, ~exceeds(offer.used, offer.minimum + np.zeros_like(offer.used)))
