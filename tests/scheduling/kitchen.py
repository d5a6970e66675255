"""A tiny plant with a long route, and a schedule of it that was worked out by hand. Hour 0 is a Monday, 06:00.

PRE makes 20 of Premix in 0-1, which stays in it until the kettle K takes it, at 2. K cooks for an hour and pumps 100 of
Sauce into T in 3-4. The filler F makes 40 Sealed of it in 5-9, into racks, and the retort R makes 40 Jar in 9-11.
A Sealed takes 2 of Sauce and a lid, so 20 of Sauce are left.
"""

from dataclasses import replace

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Pack, Schedule, Source
from tests.scheduling.factory import rows

PREMIX = Batch("Premix", 20, "PRE", 0, 1, "", None, 0, 0, "1")
SAUCE = Batch("Sauce", 100, "K", 2, 4, "T", None, 0, 0, "2", sources=(Source("1", 20),))
SEALED = Batch("Sealed", 40, "F", 5, 9, "", None, 0, 0, "3", sources=(Source("2", 80),))
JAR = Pack("Jar", 40, "R", 9, 11, "3")


def kitchen_data(**changes):
    """A change named after a base, a product, a line or a tank gives columns of that row."""

    def named(column, **own):
        return [{column: name, **row, **changes.pop(name, {})} for name, row in own.items()]

    mix, pack = {"stage": "mix"}, {"stage": "pack"}
    rates = [("PRE", "Premix", None, 60), ("K", "Sauce", 100, 60), ("F", "Sealed", 10), ("R", "Jar", None, 120)]
    rates += [("F", "Box", 10), *changes.pop("more_rates", ())]
    recipes = [("Sauce", "Premix", 0.2), ("Sealed", "Sauce", 2), ("Sealed", "lid", 1), ("Jar", "Sealed", 1)]
    return {
        "start": "2027-03-01 06:00",
        "time_zone": "UTC",
        "horizon_hours": 24,
        "objective": "cost",
        "full_tanks": False,
        "single_campaign": False,
        "bases": named("base", Premix={"storage": "line"}, Sauce={"waste_cost": 2}, Sealed={"storage": "free"}),
        "products": named("product", Jar={"demand": 40}, Box={}),
        "recipes": rows("product ingredient amount", *recipes, *changes.pop("more_recipes", ())),
        "deliveries": rows("material", ("lid",)),
        "lines": named("line", PRE=mix, K=mix, F=pack, R=pack),
        "rates": rows("line product rate batch_minutes", *rates),
        "tanks": named("tank", T={"capacity": 100}),
    } | changes


def kitchen(**changes):
    return instance_from(kitchen_data(**changes), Plant)


def schedule(batches=(PREMIX, SAUCE, SEALED), packs=(JAR,), cleanings=(), starts=()):
    """`starts` are the lines and starts of changeovers."""
    drawn = (batch.drawn_by([pack for pack in packs if pack.batch == batch.name]) for batch in batches)
    direct = tuple(pack for pack in packs if not pack.batch)
    return Schedule(tuple(drawn), tuple(cleanings), direct, tuple(ChangeoverStart(*each) for each in starts))


def changed(batch, **fields):
    """Gives the usual batches, with these fields in one of them."""
    return tuple(replace(each, **fields) if each is batch else each for each in (PREMIX, SAUCE, SEALED))
