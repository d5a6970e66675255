"""The rows of a schedule to which no rule can be applied, because the plant does not have what they name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from ewo_cli.scheduling.check.case import batch_name
from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule


def known_part(facts: Facts, schedule: Schedule) -> tuple[Schedule, list[str]]:
    """The other rows, and what is wrong with these."""
    faults, names = list[str](), Counter(batch.name for batch in schedule.batches)

    def sound(*own: Iterable[str]) -> bool:
        before = len(faults)
        faults.extend(chain(*own))
        return len(faults) == before

    def drawn(task: Batch | Pack) -> Iterator[str]:
        for name in (source.batch for source in task.sources if names[source.batch] != 1):
            who = batch_name(task) if isinstance(task, Batch) else f"The pack of {task.product}"
            yield f"{who} draws on batch {name}, but {names[name] or 'no'} batches have that name."

    batches = tuple(batch for batch in schedule.batches if sound(_batch(facts, batch), drawn(batch)))
    cleanings = tuple(cleaning for cleaning in schedule.cleanings if sound(_cleaning(facts, cleaning)))
    packs = tuple(pack for pack in schedule.direct_packs if sound(_pack(facts, pack), drawn(pack)))
    return Schedule(batches, cleanings, packs, schedule.changeovers) if faults else schedule, faults


def _batch(facts: Facts, batch: Batch) -> Iterator[str]:
    if batch.product not in facts.bases:
        what = "is packed from a base" if batch.product in facts.products else "the plant does not have"
        yield f"{batch_name(batch)} is of a product that {what}."
        return
    is_base, storage = batch.product in facts.storage, facts.storage.get(batch.product, "tank")
    if batch.mixer is not None and not (batch.mixer in facts.lines if is_base else _is(facts, batch.mixer, "mix")):
        yield f"{batch_name(batch)} is on {batch.mixer}, which cannot mix it."
    if storage == "tank" and not batch.tank:
        yield f"{batch_name(batch)} has no tank."
    elif storage == "tank" and batch.tank not in facts.tanks:
        yield f"{batch_name(batch)} is in {batch.tank}, which cannot hold it."
    # Opening stock may name the line that it stays in, as its row of `initial_tanks` does.
    elif storage != "tank" and batch.tank and not (storage == "line" and not batch.mixer and batch.tank in facts.lines):
        yield f"{batch_name(batch)} is in {batch.tank}, but its storage is `{storage}`, so it has no tank."
    if (batch.mixer is None) != (batch.mix_start is None):
        yield f"{batch_name(batch)} needs both a mixer and a mix_start, or, as opening stock, neither."
    if batch.draws is not None:
        for pack in batch.draws:
            yield from _pack(facts, pack)
    elif is_base:
        yield f"{batch_name(batch)} is of a base, but its packs are not listed."
    elif not _is(facts, batch.packer, "pack"):
        yield f"{batch_name(batch)} is on {batch.packer or 'no line'}, which cannot pack it."


def _pack(facts: Facts, pack: Pack) -> Iterator[str]:
    if pack.product not in facts.products:
        yield f"The pack at {facts.at(pack.start)} is of {pack.product}, a product that the plant does not have."
    elif not _is(facts, pack.packer, "pack"):
        yield f"The pack of {pack.product} at {facts.at(pack.start)} is on {pack.packer}, which cannot pack it."


def _cleaning(facts: Facts, cleaning: Cleaning) -> Iterator[str]:
    if cleaning.line not in facts.lines:
        yield f"The cleaning at {facts.at(cleaning.start)} is on {cleaning.line}, which has no cleanings."


def _is(facts: Facts, line: str | None, stage: str) -> bool:
    return line in facts.lines and facts.lines[line].stage == stage
