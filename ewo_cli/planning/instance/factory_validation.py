"""What must hold across the tables of making: lines, rates, fixed production, shared resources and shifts."""

from __future__ import annotations

import math
from collections import defaultdict

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.planning.instance.schema import FixedProduction
from ewo_cli.planning.instance.tables import ChainTables


def _every_rate_has_its_own_line(chain: ChainTables, problems: Problems) -> None:
    sku_row = {sku: row for row, sku in enumerate(chain.skus.column("sku"))}
    first: dict[tuple[str, str, str], int] = {}
    for row, (rate, line) in enumerate(zip(chain.rates, chain.rate_lines, strict=True)):
        if line is None:
            text = f"{quoted(rate.sku)} needs a packing_family, or else a line in {chain.rates.place(row)}."
            problems.error(chain.skus.place(sku_row[rate.sku], "packing_family"), text)
        elif (other := first.setdefault((rate.sku, rate.factory, line), row)) != row:
            text = f"{quoted(line)} is the SKU's packing_family, so this repeats {chain.rates.place(other)}."
            problems.error(chain.rates.place(row, "line"), f"{text} Keep one of the two.")


def _families_are_consistent(chain: ChainTables, problems: Problems) -> None:
    families = set(chain.families.column("family"))
    for row, sku in enumerate(chain.skus):
        if sku.family is None:
            continue
        if families and sku.family not in families:
            text = f"{quoted(sku.family)} is not in families.{did_you_mean(sku.family, families)}"
            problems.error(chain.skus.place(row, "family"), text)


def _hours_and_lines_match(chain: ChainTables, problems: Problems) -> None:
    known = {
        "mix": set(chain.skus.column("mixing_family")) - {None},
        "pack": {*chain.skus.column("packing_family"), *chain.rates.column("line")} - {None},
        "shared": set(chain.uses.column("resource")),
    }
    for row, (stage, family) in enumerate(zip(chain.hours.column("stage"), chain.hours.column("family"), strict=True)):
        if family not in known[stage]:
            # A line with no SKU at present is harmless. One that resembles a family without hours is a typing error.
            need = "uses the shared resource" if stage == "shared" else f"has the {stage}ing family"
            text = f"no SKU {need} {quoted(family)}."
            hint = did_you_mean(family, known[stage] - set(chain.hours.column("family")))
            (problems.error if hint else problems.warn)(chain.hours.place(row, "family"), text + hint)
    lines: dict[str, set[str]] = defaultdict(set)
    for hours in chain.hours:
        if hours.stage == "pack":
            lines[hours.factory].add(hours.family)
    for row, rate in enumerate(chain.rates):
        if rate.line and rate.line not in lines[rate.factory]:
            hint = did_you_mean(rate.line, lines[rate.factory]) or " Give it a row in hours."
            text = f"{quoted(rate.factory)} has no packing hours for {quoted(rate.line)}, so it makes nothing.{hint}"
            problems.warn(chain.rates.place(row, "line"), text)


def _rates_are_complete(chain: ChainTables, problems: Problems) -> None:
    mixed = {sku.sku for sku in chain.skus if sku.mixing_family}
    for row, rate in enumerate(chain.rates):
        if rate.mix_rate is None and rate.sku in mixed:
            text = f"{quoted(rate.sku)} has a mixing family, so it needs a mix_rate."
            problems.error(chain.rates.place(row, "mix_rate"), text)


def _fixed_production_can_be_made(chain: ChainTables, problems: Problems) -> None:
    table, lines = chain.fixed_production, defaultdict(list, chain.lines_by_sku_and_factory)
    on_lines: dict[tuple[str, str, int], list[FixedProduction]] = defaultdict(list)
    for row, fixed in enumerate(table):
        own = lines[fixed.sku, fixed.factory]
        if fixed.line in own:
            on_lines[fixed.sku, fixed.factory, fixed.week].append(fixed)
        if fixed.at_least and not fixed.quantity:
            problems.warn(table.place(row, "at_least"), "at least 0 has no effect. Clear this to ban production.")
        if fixed.quantity and not own:
            text = f"{quoted(fixed.sku)} cannot be made at {quoted(fixed.factory)}. Give it a row in rates."
            problems.error(table.place(row, "factory"), text)
        elif fixed.line and own and fixed.line not in own:
            hint = did_you_mean(fixed.line, filter(None, own)) or " Give it a row in rates."
            text = f"{quoted(fixed.sku)} has no rate on {quoted(fixed.line)} at {quoted(fixed.factory)}.{hint}"
            (problems.error if fixed.quantity else problems.warn)(table.place(row, "line"), text)
    for row, fixed in enumerate(table):
        if fixed.line is None and (parts := on_lines.get((fixed.sku, fixed.factory, fixed.week))):
            total = sum(part.quantity for part in parts)
            has_free_line = sum(not part.at_least for part in parts) < len(lines[fixed.sku, fixed.factory])
            can_differ = has_free_line if total < fixed.quantity else fixed.at_least
            if not (can_differ or math.isclose(total, fixed.quantity)):
                text = f"this is the factory's total, but the rows of its lines add up to {total:g}. Correct one."
                problems.error(table.place(row, "quantity"), text)


def _uses_name_shared_resources(chain: ChainTables, problems: Problems) -> None:
    table, having, makers = chain.uses, defaultdict(set), defaultdict(set)
    if not len(table):
        return
    for hours in chain.hours:
        if hours.stage == "shared":
            having[hours.family].add(hours.factory)
    for rate in chain.rates:
        makers[rate.sku].add(rate.factory)
    for row, use in enumerate(table):
        places = having.get(use.resource, set())
        if not places or (use.factory and use.hours and use.factory not in places):
            hint = "" if places else did_you_mean(use.resource, having)
            where = f" at {quoted(use.factory)}" if places else ""
            text = f"{quoted(use.resource)} has no row in hours with the stage shared{where}.{hint or ' Add one.'}"
            problems.error(table.place(row, "resource"), text)
        elif not makers[use.sku] & ({use.factory} if use.factory else places):
            where = f"at {quoted(use.factory)}" if use.factory else f"where there is {quoted(use.resource)}"
            text = f"this has no effect, because {quoted(use.sku)} has no row in rates {where}."
            problems.warn(table.place(row, "sku"), text)


def _shifts_staff_packing_lines(chain: ChainTables, problems: Problems) -> None:
    table, longest = chain.shifts, defaultdict[str, dict[str, float]](dict)
    for hours in chain.hours if len(table) else ():
        if hours.stage == "pack":
            longest[hours.factory][hours.family] = max(hours.hours, longest[hours.factory].get(hours.family, 0.0))
    for (factory, line), rows in table.rows_by(("factory", "line")).items():
        if line not in longest[factory]:
            hint = did_you_mean(line, longest[factory]) or " Give it a row there, with the most that it can work."
            text = f"{quoted(factory)} has no packing line {quoted(line)} in hours.{hint}"
            problems.error(table.place(rows[0], "line"), text)
            continue
        first, current = table[rows[0]], [row for row in rows if table[row].current_weeks]
        for row in current[1:]:
            text = f"{table.place(current[0])} gives this line's current pattern already. Keep one of the two."
            problems.error(table.place(row, "current_weeks"), text)
        for row in rows:
            if table[row].block_weeks != first.block_weeks:
                text = f"{table[row].block_weeks} differs from the {first.block_weeks} of {table.place(rows[0])}."
                problems.error(table.place(row, "block_weeks"), f"{text} A line's rows must agree.")
            elif table[row].hours > (most := longest[factory][line]) > 0:
                text = (
                    f"{quoted(line)} never has more than {most:g} in hours, which caps this pattern at its full cost."
                )
                problems.warn(table.place(row, "hours"), text)


FACTORY_RULES = (
    _every_rate_has_its_own_line,
    _families_are_consistent,
    _hours_and_lines_match,
    _rates_are_complete,
    _fixed_production_can_be_made,
    _uses_name_shared_resources,
    _shifts_staff_packing_lines,
)
