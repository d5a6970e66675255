"""Seeded tiny plants of any route that combine the rules at random, on whole hours and in whole tens."""

import random

from tests.scheduling.route_cases import deliveries, needs, opening, orders, route, rows, shifts, vessel

HORIZON = 14
# By product or base: its bases. A product without any is just packed, unless a mixer makes it.
ROUTES = (
    {"A": "X", "B": "X", "X": ""},
    {"A": "X", "B": "Y", "X": "", "Y": ""},
    {"A": "Y", "Y": "X", "X": ""},
    {"A": "Y", "B": "X", "Y": "X", "X": ""},
    {"A": "XY", "B": "", "X": "", "Y": ""},
    {"A": "Z", "Z": "XY", "X": "", "Y": ""},
    {"A": "X", "B": "", "X": ""},
)


def random_route_data(seed, objective=None):
    """Not each has a schedule."""
    return _Draw(seed, objective).data()


def _clock(hour):
    return f"{(6 + hour) % 24:02}:00"


class _Draw:
    def __init__(self, seed, objective):
        self.rng = random.Random(seed)
        self.objective = objective or self.pick("makespan", "makespan", "output", "lateness", "cost", "cost")
        self.dues = (None, None, None, 9, 12) if self.objective == "makespan" else (None, 3, 4, 6, 10)
        self.route = self.rng.choice(ROUTES)
        self.products, self.bases = ([name for name in self.route if name in names] for names in ("AB", "XYZ"))
        self.rates = dict(self._rates())
        self.on_line = {}
        for line, item in map(str.split, self.rates):
            self.on_line.setdefault(line, []).append(item)

    def pick(self, *values):
        return self.rng.choice(values)

    def chance(self, share):
        return self.rng.random() < share

    def maybe(self, share, **choices):
        return {name: self.rng.choice(values) for name, values in choices.items()} if self.chance(share) else {}

    def _rates(self):
        for name in self.bases:
            for line in self.pick(["M1"], ["M1"], ["M2"], ["M1", "M2"], ["P2"]):
                rate = self.pick({"rate": 10}, {"rate": 20}, vessel(1), vessel(2), vessel(1, rate=10), vessel(1, 20))
                yield f"{line} {name}", self.maybe(0.4, max_batch=(20, 30, 40)) | self._least() | rate
        for name in self.products:
            if not self.route[name] and self.chance(0.5):
                yield f"M1 {name}", self.pick({"rate": 10}, vessel(1))
            for line in self.pick(["P1"], ["P1"], ["P2"], ["P1", "P2"]):
                rate = self.pick({"rate": 10}, {"rate": 10}, {"rate": 10}, vessel(1), vessel(1, rate=10))
                yield f"{line} {name}", self.maybe(0.2, max_batch=(20,)) | self._least() | rate

    def _least(self):
        return self.maybe(0.12, min_batch=(20,)) | self.maybe(0.08, batch_step=(20,))

    def _base(self):
        return (
            {"storage": self.pick("tank", "tank", "line", "free"), "waste_cost": self.pick(0, 0.5, 1)}
            | (self.maybe(0.2, ageing_hours=(1, 2), ageing_calendar=("Lab",)) or self.maybe(0.25, ageing_hours=(1,)))
            | self.maybe(0.3, max_hold_hours=(2, 3, 5))
            | self.maybe(0.1, release=(1, 2))
            | self.maybe(0.2, closing_stock=(10, 30), shortfall_cost=(None, 0.5, 2))
        )

    def _product(self):
        return (
            {"demand": self.pick(10, 20, 20), "due": self.pick(*self.dues), "late_cost": self.pick(1, 6)}
            | self.maybe(0.3, max_over=(0.5, 1))
            | self.maybe(0.2, stock=(10,))
            | self.maybe(0.2, quarantine_hours=(1, 3))
            | self.maybe(0.1, pack_release=(3,))
            | self.maybe(0.4, shortage_cost=(0.5, 3))
        )

    def _line(self, name):
        return (
            self.maybe(0.15, clean_every_hours=(3, 5), clean_hours=(1, 2), hours_since_clean=(0, 2))
            | self.maybe(0.25, last_product=self.on_line[name])
            | self.maybe(0.3 * (name[0] == "P"), min_run_hours=(2, 3))
        )

    def _changeovers(self):
        lines = [line for line, items in self.on_line.items() if len(items) > 1]
        listed = [
            (line, a, b, self.pick(0, 60, 60, 120, "forbidden"), self.pick(0, 2))
            for line in lines
            for a in self.on_line[line]
            for b in self.on_line[line]
            if a != b and self.chance(0.6)
        ]
        rules = [(line, "size", "*", "*", 60, self.chance(0.5)) for line in lines if self.chance(0.3)]
        sizes = [(name, "size", self.pick("small", "large")) for name in self.route]
        return {
            "changeovers": rows("line from to minutes cost", *listed),
            "changeover_rules": rows("line attribute from to minutes adds", *rules),
            "attributes": rows("product attribute value", *sizes),
        }

    def _people(self, bases):
        worked, held = [], []
        if any("ageing_calendar" in row for row in bases.values()):
            worked.append(("Lab", "Sun-Fri", _clock(self.pick(0, 3, 5)), _clock(self.pick(7, 12))))
        if self.chance(0.25):
            line = self.pick(*self.on_line)
            worked += [(line, "Sun;Mon", _clock(-2), _clock(self.pick(2, 4))), (line, "Mon", _clock(5), _clock(20))]
        if self.chance(0.35):
            worked += [
                ("Crew", "Mon", _clock(0), _clock(20), 1),
                ("Crew", "Mon", _clock(self.pick(2, 5)), _clock(9), 1),
            ]
            held += [("*", task, "Crew") for task in ("mix", "pack", "changeover") if self.chance(0.6)]
            held += [("*", "pack", "Crew", 2, "A")] if self.chance(0.3) or not held else []
        if self.chance(0.25):
            worked.append(("Fitter", "Mon", _clock(self.pick(3, 6)), _clock(12), 1))
            held.append(("*", "changeover", "Fitter", 1, None, self.pick(None, "size")))
        return {"shifts": shifts(*worked), "needs": needs(*held)}

    def _opening(self, bases):
        name = self.pick(*self.bases)
        line = next(line for line, items in self.on_line.items() if name in items)
        place = {"tank": "T1", "line": line, "free": None}[bases[name]["storage"]]
        return opening((place, name, 20, *self.pick((0,), (-1,), (2, line)))) if self.chance(0.25) else []

    def _orders(self):
        due, release, priority = self.dues, (None, None, 2, 5), (None, None, 1)
        return orders(
            *(
                (name, 10, self.pick(*due), self.pick(None, 4), self.pick(*release), self.pick(*priority))
                for name in self.products
                for _ in range(self.pick(0, 0, 1, 2))
            )
        )

    def data(self):
        bases = {name: self._base() for name in self.bases}
        recipes = [(name, base, self.pick(1, 1, 1, 1, 2)) for name in self.route for base in self.route[name]]
        lids = [(name, "Lid", 1) for name in self.route if self.chance(0.15)]
        first, second = self.pick(None, None, 2), self.pick(4, 7)
        fillers = [line for line, items in self.on_line.items() if set(items) & set(self.bases)]
        drawers = [line for line, items in self.on_line.items() if any(map(self.route.get, items))]
        piping = self.maybe(0.15, mixers=fillers) | self.maybe(0.15, packers=drawers)
        tanks = {"T1": {"capacity": self.pick(20, 40)} | self.maybe(0.2, clean_minutes=(60,))}
        return route(
            {name: self._product() for name in self.products},
            self.rates,
            bases,
            recipes + lids,
            {name: self._line(name) for name in self.on_line},
            tanks | ({"T2": {"capacity": 20} | piping} if self.chance(0.7) else {}),
            horizon_hours=HORIZON,
            objective=self.objective,
            single_campaign=self.chance(0.25),
            full_tanks=self.chance(0.2),
            batch_cost=self.pick(0, 3),
            changeover_hour_cost=self.pick(0, 2),
            makespan_cost=self.pick(0, 0, 1),
            deliveries=deliveries(("Lid", first, 20), ("Lid", second, self.pick(None, 30))) if lids else [],
            orders=self._orders(),
            downtime=rows("resource start end", (self.pick(*self.on_line), 3, 5)) if self.chance(0.2) else [],
            initial_tanks=self._opening(bases),
            **self._changeovers(),
            **self._people(bases),
        )
