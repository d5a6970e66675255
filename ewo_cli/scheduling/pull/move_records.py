"""The records in which a move keeps its work."""

from __future__ import annotations

from ewo_cli.solvers.records import Record


class Note(Record):
    """What the search remembers of a task for the length of one step."""

    is_queued: bool
    visited: int  # The last pass of retiming that reached it, and how often that did.
    visits: int
    late: float
    lowered: int  # The last pass that let it come sooner.
    lot: int  # In which it was made.
    outlook: float  # What the requests in hand still want of its item.
    until: float  # Its lot has reckoned with drawing on it until then.
    marked: int  # The last move that was to rebuild it,
    added: float  # with so much more of its product,
    request: int  # in this request.
    topped: int  # The last move that tried to use it up.


class Entry(Record):
    rank: float
    task: int


class Hold(Record):
    """Another line's use of a resource."""

    start: float
    end: float
    amount: float


class Request(Record):
    """So much of a product to make."""

    item: int
    quantity: float
    time: float  # Requests are placed in this order.
    earliest: float
    leader: int  # The item whose tasks go where it says.
    after: int  # The task that its leader's next one is to follow; NONE if the best slot will do.
    follows: int  # The request that will give `after`, or NONE.
    haste: float  # The hours by which the dispatching rule favours it.
    # Once it is placed: the start of its leader's tasks, the end of its packs, and the hours of those tasks.
    start: float
    end: float
    worked: float


class Rule(Record):
    """What the dispatching rule counts against a request, beside the hour at which it starts."""

    waiting: float  # An hour that it stands between its packs.
    length: float  # An hour of its work.
    changeover: float  # An hour of changeover on any line.
    cost: float  # What it adds in changeovers, batches and waste, for each typical task's time that it works.
    slack: float  # An hour that it ends before it is due.
    weight: float  # The late cost of its order, which speaks for it.
    urgency: float  # The same again once that is due,
    foresight: float  # and ever less before, on the scale of this share of the horizon.
    noise: float  # A random share of a typical task's hours.


class Style(Record):
    """How one move places its requests."""

    push: float  # An hour by which it delays booked work counts as so many hours of its own delay.
    overtakes: bool  # It takes crews from work that starts later.
    noise: float  # In hours, on each line and tank.
    seed: int
    thrift: float  # How much it minds a new batch and waste.
    ambition: float  # The share of the later requests' need for which it leaves room in a batch.
    cap: float  # The share of the largest size that its tasks may have.
    may_stop: bool  # Its packs may stop short for a crew or a cleaning.
    first_cap: float  # The same for the first lot of a request, so that its run can start sooner.
    closes_up: bool  # Its requests come in the order in which their lines could reach them, whatever their times were.
    joins: bool  # The lots of a run become one request.
    restarts: int  # A broken campaign is started later so many times, before it is pushed together.
    attempts: int  # For each lot.
    foresight: float  # What a lot pushes is retimed for so many hours behind it, and the rest at the move's end.
    insists: bool  # A lot that fits nowhere is halved, and then left out.


class Wish(Record):
    """What a slot is sought for."""

    item: int
    task: int  # Whose draws and uses it must suit, or NONE.
    drawer: int  # A task that is to draw on it, or NONE.
    after: int
    least: float
    need: float
    outlook: float  # It leaves room to grow to this.
    most: float
    may_stop: bool
    earliest: float
    ends_by: float  # FAR if it is wanted as soon as possible.
    deadline: float
    until: float  # It is drawn on at least until then,
    draw_hours: float  # and for so long after it has aged.
    ages: bool
    is_exact: bool  # Its size must be the need.


class Slot(Record):
    """Where a wish fits."""

    score: float
    mode: int
    previous: int
    start: float
    latest: float
    until: float
    rank: float
    quantity: float
    planned: float  # The size for which it has room.
    tank: int
    tank_previous: int
    tank_opens: float
    tank_closes: float


class Side(Record):
    """A string of a line's tasks: those behind `before`, up to `last`. It is empty if the two are one."""

    line: int
    before: int
    last: int


class Adopted(Record):
    """A task of an earlier schedule. A pack comes after all that it needs."""

    item: int
    mode: int
    tank: int
    quantity: float
    start: float
    setup: float  # The start of its changeover.
    first_source: int  # In `adopted_draws`, for each unit. Their indices count the given tasks and then these.
    sources: int
    cleans: bool
    is_pinned: bool
    is_frozen: bool
    task: int  # That it has become, or NONE.


class Operator(Record):
    """A kind of move, and how it has fared."""

    share: float  # Of the work.
    work: float
    tried: int
    timed: int
    accepted: int
    gain: float
