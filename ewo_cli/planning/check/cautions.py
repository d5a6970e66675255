"""What is valid in a plan, but should not be signed unseen."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import figure, listed
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, Report

_MOST_NAMES = 3


def cautions(report: Report) -> list[str]:
    texts = _good_stock_is_disposed_of(report), _receipts_expire_at_retailers(report), _the_stores_end_empty(report)
    return [text for text in texts if text]


def _good_stock_is_disposed_of(report: Report) -> str | None:
    early, noise = report.written_off, ABSOLUTE_TOLERANCE * report.facts.unit
    skus = [report.facts.skus[at] for at in np.argsort(-early, kind="stable") if early[at] > noise]
    if not skus:
        return None
    return (
        f"The plan disposes of {figure(early.sum())} units of good stock before the last week of their life, of "
        f"{listed(skus, _MOST_NAMES)}: see waste.csv. A higher write_off_cost keeps them where there is room."
    )


def _receipts_expire_at_retailers(report: Report) -> str | None:
    if not len((spoiled := report.spoiled).sku):
        return None
    skus = listed([report.facts.skus[at] for at in np.unique(spoiled.sku)], _MOST_NAMES)
    return (
        f"{figure(spoiled.quantity.sum())} units of the receipts at retailers are too old for the demand there, and "
        f"are waste, of {skus}: see waste.csv."
    )


def _the_stores_end_empty(report: Report) -> str | None:
    facts = report.facts
    held, wanted = (stock[: len(facts.skus), :, -1].sum() for stock in (report.sellable, facts.safety_stock))
    if len(facts.chain.closing_stock) or held >= wanted / 2 - ABSOLUTE_TOLERANCE * facts.unit:
        return None
    return (
        f"The plan ends with {held:,.0f} units in stock, under half of its safety stock of {wanted:,.0f}, since "
        "nothing is wanted after the last week. Give the demand of later weeks too, or add a closing_stock table."
    )
