"""The records of what no search changes. Times are hours, and an index that points nowhere is NONE."""

from __future__ import annotations

from ewo_cli.solvers.records import Record

PRODUCT, TANK, LINE, FREE = range(4)  # where an item is stored
UNBROKEN, PAUSING, ANY_TIME = range(3)  # how work treats its line's downtime
NO_NEEDS = 0  # the place of the empty list in `needs`
SHARE = 1e-9  # Quantities that differ by less than this share are the same.


class Closing(Record):
    """Its calendar is a stretch of `closed`."""

    first_span: int
    spans: int


class Line(Closing):
    head: int  # The task that stands for its opening state. Its sequence is a ring that starts and ends there.
    first_change: int  # Its matrix in `changes`, or NONE if it has no changeovers.
    columns: int
    clean_every: float
    clean_hours: float
    cleaning_needs: int
    min_run: float
    batch_cost: float
    first_rival: int  # In `lists`: the lines with which it shares a resource.
    rivals: int
    packs: bool  # Some product is packed on it.
    ready: float  # Nothing new starts before, be it a cleaning.
    is_clean: bool  # It has been cleaned since its opening task.
    begun_column: int  # The changeover that an earlier schedule had begun, and when.
    begun_at: float


class Change(Record):
    """From one column of a line's matrix to another."""

    hours: float
    cost: float  # With that of its hours.
    needs: int
    clean: bool
    is_forbidden: bool


class Need(Record):
    """One of a list, which ends with the resource NONE."""

    resource: int
    amount: float


class Resource(Record):
    first_step: int  # Its steps end with one from FAR on.
    steps: int
    demand: float  # All lines together never want more.


class Step(Record):
    """From this time on, a resource has so much left beside the given work."""

    time: float
    free: float


class Tank(Closing):
    head: int  # The batch that it starts with, or a task that stands for none. Its sequence is a ring too.
    capacity: float
    least: float
    clean_hours: float
    twin: int  # The tanks that differ in nothing but their names form a ring.
    scarcity: float  # It is high where the lines that draw on it have few others.


class Mode(Record):
    line: int
    column: int
    manner: int
    is_vessel: bool  # It draws everything at its start.
    fixed: float
    pace: float
    least: float
    most: float
    step: float
    window: float  # A task that took longer, with its pauses, would outlast its bases or its line's cleaning.
    needs: int
    may_pause: bool  # It can stand while it lacks its crew, which makes two packs of it.
    is_like_last: bool  # It has the times, sizes and tanks of the mode before it.
    first_neighbour: int  # In `lists`: the items from which its line changes over to it soonest.
    neighbours: int


class Input(Record):
    """An amount for each unit of an item."""

    index: int
    amount: float


class Material(Record):
    """Something that is delivered. The releases of a product's orders are deliveries of a material of its own."""

    first_delivery: int
    deliveries: int
    is_release: bool  # It is needed as a task yields, rather than at its start.
    first_taker: int  # In `inputs`: the items that take it.
    takers: int


class Delivery(Record):
    time: float
    through: float  # All that has come by then.


class Total(Record):
    """A range of what the batches of a private base can add up to."""

    least: float
    most: float


class EarlierRun(Record):
    """A run on a packer in the schedule that is being repaired."""

    line: int
    previous: int  # The item before it, or NONE.
    start: float


class Order(Record):
    through: float
    due: float
    late_cost: float


class Item(Closing):
    """Its calendar is that of its ageing."""

    storage: int
    first_mode: int
    modes: int
    first_base: int  # In `inputs`, as are the next three lists.
    bases: int
    first_material: int
    materials: int
    first_part: int  # A product itself, and all that goes into it at any depth.
    parts: int
    first_relative: int  # The products that share a base with it.
    relatives: int
    first_tank: int  # In `lists`.
    tanks: int
    first_order: int
    orders: int
    first_total: int
    totals: int
    # Of the items on a product's route, one leads: its runs are sequenced, and the others follow them.
    leads: bool
    product: int  # That it leads or is, or else NONE.
    leader: int  # Of a product.
    towards_leader: int  # Its base on the way there.
    family: int  # Items of one family draw on the same base.
    is_private: bool  # Each batch of this base is one pack of its product.
    has_private_base: bool
    is_kept: bool  # It is a product that stands for closing stock, which is drawn at the horizon.
    is_loose: bool  # It waits for any time, in no tank or line.
    is_whole: bool
    done_with_surplus: bool
    release: float
    ageing: float
    max_hold: float
    lead: float  # The least hours to have its bases ready from nothing.
    wanted: float  # A product's demand, or what all demand needs of a base.
    most: float
    largest: float  # Of one task.
    grain: float  # Random quantities are multiples of this round one.
    least_run: float  # From this quantity on, a product's runs are long enough and its tasks large enough.
    overhead: float  # The hours that one more task is worth, beside its work.
    waste_cost: float
    shortage_cost: float  # Per unit short of the demand. Below 0 where that is forbidden.
    past_runs: int  # That are under way or frozen.
    first_earlier_run: int
    earlier_runs: int  # That are still to do.
