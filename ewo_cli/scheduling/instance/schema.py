"""The settings and tables of a plant."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ewo_cli.files.limits import LARGEST_NUMBER
from ewo_cli.files.schema import (
    Amount,
    Clock,
    Days,
    Instance,
    Key,
    Kind,
    Like,
    Moment,
    Name,
    Names,
    Positive,
    Refers,
    Row,
    Table,
    Time,
    Trait,
)

Objective = Literal["makespan", "output", "lateness", "cost"]
Stage = Literal["mix", "pack"]
Task = Literal["mix", "pack", "clean"]
Storage = Literal["tank", "line", "free"]

ANY = "*"
# The objectives under which an order may be late.
SOFT_DUE = ("lateness", "cost")

_PRODUCT = Refers("products", "product")
_PRODUCT_OR_BASE = Refers("products", "product", also=("bases", "base"))
_ANY_PRODUCT_OR_BASE = Refers("products", "product", wildcard=True, also=("bases", "base"))
_LINE = Refers("lines", "line")
_ANY_LINE = Refers("lines", "line", wildcard=True)
_ANY_VALUE = Like("attributes.value", "bases.base", wildcard=True)
_CALENDAR = "bases.ageing_calendar"

_AGEING = "The least time from the end of mixing to the start of a draw on the batch."
_HOLD = "The most time from the end of mixing to the end of a draw on the batch. Empty: unlimited."
_CHANGEOVER_COST = "Charged each time, under the objective `cost`."
_CHANGEOVER_CLEAN = "The line is cleaned between the two. That may overlap the changeover."


class BaseRow(Row):
    base: Annotated[Name, Key()] = Field(description="Its name, which no product may have.")
    ageing_hours: Amount = Field(0.0, description=_AGEING)
    max_hold_hours: Amount | None = Field(None, description=_HOLD)
    release: Time | None = Field(None, description="No mixing before then.")
    waste_cost: Amount = Field(0.0, description="Per unit that is left in a batch, under `cost`.")
    storage: Storage = Field(
        "tank",
        description="`tank`. `line`: it stays in the line that made it, which does nothing else until the last draw "
        "ends. `free`: totes or racks, without limit.",
    )
    ageing_calendar: Name | None = Field(
        None, description="A name in `shifts` or `downtime`. Ageing counts only its open hours, as for a lab."
    )
    closing_stock: Amount = Field(0.0, description="Wanted in batches at the horizon, within their holding limit.")
    shortfall_cost: Amount | None = Field(
        None, description="Per unit short of `closing_stock`, under `cost`. Empty: it must be there."
    )


class Product(Row):
    product: Annotated[Name, Key()] = Field(description="Its name.")
    demand: Annotated[Amount, Trait.ADDS] = Field(0.0, description="The quantity to pack, beside its `orders`.")
    ageing_hours: Amount = Field(0.0, description=_AGEING)
    max_hold_hours: Amount | None = Field(None, description=_HOLD)
    release: Time | None = Field(None, description="No mixing before then.")
    due: Annotated[Time | None, Trait.DAY_END] = Field(
        None, description="When `demand` is due. A hard limit, except for `lateness` and `cost`."
    )
    late_cost: Amount = Field(1.0, description="Per hour late, under `lateness` and `cost`.")
    base: Annotated[Name | None, Refers("bases", "base")] = Field(
        None,
        description="What it is packed from, as in a row of `recipes`. A product that is mixed itself has none.",
    )
    base_per_unit: Positive = Field(1.0, description="The base that one unit of it draws.")
    pack_release: Time | None = Field(None, description="No packing before then.")
    shortage_cost: Amount | None = Field(None, description="Per unit unmade, under `cost`. Empty: all must be made.")
    units_per_planned_unit: Positive | None = Field(
        None, description="Its units in one of a plan's, for `--plan` and `--plant`. Empty: `--units`."
    )
    max_over: Amount = Field(0.0, description="This share of the demand may be made beyond it, to use up a batch.")
    max_extra: Amount = Field(0.0, description="This quantity may be made beyond it too.")
    stock: Amount = Field(0.0, description="Finished and free to ship. It fills the first orders.")
    stock_ready: Time | None = Field(None, description="Its stock is in quarantine, and fills no order, until then.")
    quarantine_hours: Amount = Field(0.0, description="An order is done this long after its last unit is packed.")

    def most(self, demand: float) -> float:
        """Gives what may be packed for this whole demand, before any surplus that batches or history force."""
        return demand * (1 + self.max_over) + self.max_extra - self.stock


class Ingredient(Row):
    product: Annotated[Name, Key(), _PRODUCT_OR_BASE] = Field(description="A product or a base.")
    ingredient: Annotated[Name, Key(), Like("bases.base", "deliveries.material")] = Field(
        description="A base, or a material in `deliveries`."
    )
    amount: Positive = Field(description="Per unit made.")


class Delivery(Row):
    # Without these, an export's materials would be unlimited, or all there at the start.
    other_headers: ClassVar = {"date": "time", "delivery_date": "time", "qty": "quantity", "amount": "quantity"}
    limiting_columns: ClassVar = ("time", "quantity")

    material: Name = Field(description="Such as a bottle or a label.")
    time: Time | None = Field(None, description="When it arrives. Empty: it is there at the start.")
    quantity: Amount | None = Field(None, description="How much. Empty: unlimited.")


class Order(Row):
    amended_by: ClassVar = ("order", "product")

    order: Name | None = Field(None, description="Its name or number. With `product`, it is what `add` replaces by.")
    product: Annotated[Name, _PRODUCT] = Field(description="What is ordered.")
    quantity: Amount = Field(description="How much.")
    due: Annotated[Time | None, Trait.DAY_END] = Field(
        None, description="A product's orders are filled by `priority`, and then by `due`."
    )
    late_cost: Amount | None = Field(None, description="Per hour late. Empty: the product's.")
    release: Time | None = Field(None, description="Until then, no more is packed than the orders before it need.")
    priority: Annotated[float, Kind.NUMBER] | None = Field(
        None, description="Lower numbers are filled first, and those without one last. Ties go by `due`."
    )


class Line(Row):
    line: Annotated[Name, Key()] = Field(description="Its name.")
    stage: Stage = Field(description="Whether it mixes or packs.")
    clean_every_hours: Amount | None = Field(
        None, description="Each batch or pack ends at most this long after the end of the latest cleaning."
    )
    clean_hours: Amount | None = Field(None, description="How long a cleaning lasts.")
    last_product: Annotated[Name | None, _PRODUCT_OR_BASE] = Field(
        None, description="What it ran last: its first batch or pack needs a changeover from this."
    )
    hours_since_clean: Annotated[float, Kind.NUMBER, Field(le=LARGEST_NUMBER)] = Field(
        0.0, description="How long before hour 0 its last cleaning ended. Below 0 if it ends later, by `busy_until`."
    )
    busy_until: Time | None = Field(None, description="It is closed until then, for work that is under way at hour 0.")
    min_batch: Amount | None = Field(None, description="The least quantity of one task.")
    max_batch: Positive | None = Field(None, description="The most quantity of one task.")
    batch_step: Positive | None = Field(None, description="A task's quantity is a whole number of these.")
    min_run_hours: Amount = Field(
        0.0, description="On a packer, the least open time of a run, unless it is the only one of its product or base."
    )


class Rate(Row):
    wide_column: ClassVar = "rate"

    line: Annotated[Name, Key(), _LINE] = Field(description="A line that can run the product.")
    product: Annotated[Name, Key(), _PRODUCT_OR_BASE] = Field(description="The product or the base that it makes.")
    rate: Positive | None = Field(None, description="Quantity per hour. It may be empty beside `batch_minutes`.")
    batch_minutes: Amount | None = Field(
        None, description="A task lasts this long whatever its size, and then quantity / `rate`. It cannot pause."
    )
    min_batch: Amount | None = Field(None, description="Replaces the line's.")
    max_batch: Positive | None = Field(None, description="Replaces the line's.")
    batch_step: Positive | None = Field(None, description="Replaces the line's.")


class Tank(Row):
    tank: Annotated[Name, Key()] = Field(description="Its name.")
    capacity: Annotated[Positive, Trait.TOTALLED] = Field(description="The quantity of a full batch.")
    products: Annotated[Names, _PRODUCT_OR_BASE] = Field((), description="The bases that it may hold. Empty: any.")
    clean_minutes: Amount = Field(0.0, description="It stays unavailable this long after each batch.")
    mixers: Annotated[Names, _LINE] = Field((), description="The lines that may fill it. Empty: all.")
    packers: Annotated[Names, _LINE] = Field((), description="The lines that may draw on it. Empty: all.")
    min_fill: Amount | None = Field(None, le=1, description="Replaces the setting `min_fill` for this tank.")
    busy_until: Time | None = Field(None, description="It is closed until then, as it is being emptied or cleaned.")

    def takes(self, base: str) -> bool:
        return not self.products or base in self.products

    def is_piped_to(self, line: str, stage: Stage) -> bool:
        piped = self.mixers if stage == "mix" else self.packers
        return not piped or line in piped


class Changeover(Row):
    line: Annotated[Name, Key(), _ANY_LINE] = Field(description="A line, or `*` for any.")
    before: Annotated[Name, Key(), _ANY_PRODUCT_OR_BASE] = Field(alias="from", description="The earlier one, or `*`.")
    after: Annotated[Name, Key(), _ANY_PRODUCT_OR_BASE] = Field(alias="to", description="The later one, or `*`.")
    minutes: Amount | Literal["forbidden"] = Field(
        description="Open time between the two; `forbidden` bans the sequence. The row with fewest `*` wins."
    )
    cost: Amount = Field(0.0, description=_CHANGEOVER_COST)
    clean: bool = Field(False, description=_CHANGEOVER_CLEAN)


class Attribute(Row):
    product: Annotated[Name, Key(), _PRODUCT_OR_BASE] = Field(description="A product or a base.")
    attribute: Annotated[Name, Key(), Trait.ACROSS] = Field(
        description="Such as allergen or format. `base` is built in."
    )
    value: Name = Field(description="Without a row, the value is `none`.")


class ChangeoverRule(Row):
    line: Annotated[Name, Key(), _ANY_LINE] = Field(description="A line, or `*` for any.")
    attribute: Annotated[Name, Key(), Like("attributes.attribute")] = Field(
        description="The rule holds only where the two differ in this."
    )
    before: Annotated[Name, Key(), _ANY_VALUE] = Field(alias="from", description="The earlier value, or `*`.")
    after: Annotated[Name, Key(), _ANY_VALUE] = Field(alias="to", description="The later value, or `*`.")
    minutes: Amount | Literal["forbidden"] = Field(
        description="Within an attribute the rows with fewest `*` win. Across them and `changeovers`, the longest."
    )
    cost: Amount = Field(0.0, description=_CHANGEOVER_COST)
    clean: bool = Field(False, description=_CHANGEOVER_CLEAN)
    adds: bool = Field(False, description="Each attribute's longest row with this is added to the longest without.")


class Shift(Row):
    other_headers: ClassVar = {"date": "days", "day": "days", "start_time": "start", "end_time": "end"}

    resource: Annotated[Names, Like("lines.line", "resources.resource", "needs.resource", _CALENDAR, wildcard=True)] = (
        Field(description="Lines, `*` for every line, resources or calendars. They are open only in their shifts.")
    )
    days: Days = Field(description="On which it starts: `Mon-Fri`, `Mon;Wed`, or a date.")
    start: Clock = Field(description="When it starts, such as `06:00`.")
    end: Clock = Field(description="When it ends. A time that is not after the start is on the next day.")
    capacity: Amount | None = Field(None, description="How many of a resource it brings. Empty: 1.")


class Downtime(Row):
    resource: Annotated[Names, Like("lines.line", "tanks.tank", _CALENDAR, wildcard=True)] = Field(
        description="Lines, tanks or ageing calendars, or `*` for every line."
    )
    start: Annotated[Time, Trait.SPAN_START] = Field(description="When it closes.")
    end: Annotated[Time, Trait.SPAN_END] = Field(description="When it opens again. A bare date covers its whole day.")
    repeat_hours: Positive | None = Field(None, description="It closes again at this interval: 24 for nights.")


class Resource(Row):
    resource: Name = Field(description="Such as crews, or a cleaning station.")
    capacity: Amount = Field(description="How many there are. The row without times gives the usual number.")
    start: Annotated[Time | None, Trait.SPAN_START] = Field(
        None, description="From when this row replaces the usual capacity."
    )
    end: Annotated[Time | None, Trait.SPAN_END] = Field(None, description="Until when.")
    repeat_hours: Positive | None = Field(None, description="It does so again at this interval.")


class Need(Row):
    line: Annotated[Name, Key(), _ANY_LINE] = Field(description="A line, or `*` for each that has no row of its own.")
    task: Annotated[Literal["mix", "pack", "clean", "changeover"], Key()] = Field(
        description="What the line does meanwhile."
    )
    resource: Annotated[Name, Key(), Like("resources.resource")] = Field(
        description="What it holds: a name in `resources` or `shifts`."
    )
    amount: Amount = Field(1.0, description="How many. A pack that pauses in downtime holds none.")
    product: Annotated[Name | None, Key(), _PRODUCT_OR_BASE] = Field(
        None, description="The row holds only for this product or base; in a changeover, the later one."
    )
    attribute: Annotated[Name | None, Key(), Like("attributes.attribute")] = Field(
        None, description="The row holds only for a changeover in which this differs."
    )


class InitialTank(Row):
    amended_by: ClassVar = ("tank",)

    tank: Annotated[Name | None, Like("tanks.tank", "lines.line")] = Field(
        None, description="A tank that is in use at hour 0, or the line that a base stays in. Empty for a `free` one."
    )
    product: Annotated[Name, _PRODUCT_OR_BASE] = Field(description="The base that it holds, towards demand.")
    quantity: Amount = Field(description="How much.")
    mixed_at: Time = Field(description="When its mixing ends: hour 0 or before, unless it has a `mixer`.")
    mixer: Annotated[Name | None, _LINE] = Field(None, description="The line that is still making it.")


class PlantTables(Instance):
    horizon_hours: Positive = Field(description="Everything ends by then.")
    objective: Objective = Field(
        "makespan",
        description="`makespan`: make all demand and finish earliest. `output`: make as much as fits. "
        "`lateness`: make all demand at the least cost of lateness. "
        "`cost`: the least sum of lateness, shortage, waste, changeovers and the three costs below.",
    )
    changeover_hour_cost: Amount = Field(0.0, description="Per hour of changeover on any line, under `cost`.")
    batch_cost: Amount = Field(0.0, description="Per batch mixed, under `cost`.")
    makespan_cost: Amount = Field(0.0, description="Per hour until the last pack ends, under `cost`.")
    full_tanks: bool = Field(True, description="Every batch fills its tank.")
    min_fill: Amount = Field(0.25, le=1, description="Without `full_tanks`, the least share of its tank a batch fills.")
    single_campaign: bool = Field(True, description="Each product is packed on one line in one unbroken run.")
    max_wait_hours: Amount = Field(
        0.0, description="Under `single_campaign`, how long a packer may stand between two packs of a run."
    )
    start: Moment | None = Field(None, description="The local date and time of hour 0. Any time may then be a date.")

    products: Table[Product] = Field(description="What to pack.")
    bases: Table[BaseRow] = Field(Table.empty(BaseRow), description="What is made on the way to products.")
    recipes: Table[Ingredient] = Field(Table.empty(Ingredient), description="What goes into products and bases.")
    deliveries: Table[Delivery] = Field(Table.empty(Delivery), description="The materials, and when they arrive.")
    orders: Table[Order] = Field(Table.empty(Order), description="Demand with due times of its own.")
    lines: Table[Line] = Field(description="The mixing and packing lines.")
    rates: Table[Rate] = Field(description="What each line can run, and how fast.")
    tanks: Table[Tank] = Field(
        Table.empty(Tank), description="Where batches age. A plant that stores nothing in tanks has none."
    )
    changeovers: Table[Changeover] = Field(Table.empty(Changeover), description="No row: none is needed.")
    attributes: Table[Attribute] = Field(
        Table.empty(Attribute), description="What `changeover_rules` compare. Or wide: a column for each attribute."
    )
    changeover_rules: Table[ChangeoverRule] = Field(
        Table.empty(ChangeoverRule), description="Changeovers by attribute."
    )
    shifts: Table[Shift] = Field(Table.empty(Shift), description="When lines, people and labs work. Needs `start`.")
    downtime: Table[Downtime] = Field(Table.empty(Downtime), description="When lines and tanks are closed.")
    resources: Table[Resource] = Field(Table.empty(Resource), description="What lines share.")
    needs: Table[Need] = Field(Table.empty(Need), description="Which resources a line holds during a task.")
    initial_tanks: Table[InitialTank] = Field(
        Table.empty(InitialTank), description="Batches that are there, or under way, at hour 0."
    )

    @property
    def stock(self) -> list[InitialTank]:
        """The initial tanks that hold something."""
        return [row for row in self.initial_tanks if row.quantity > 0]

    @property
    def busy(self) -> list[tuple[str, float]]:
        """The lines and tanks that are closed from hour 0, and until when."""
        lines, tanks = ((row.line, row.busy_until) for row in self.lines), ((r.tank, r.busy_until) for r in self.tanks)
        return [(name, until) for name, until in (*lines, *tanks) if until is not None and until > 0]

    @property
    def only_packs(self) -> bool:
        """Whether nothing makes or holds a base, so that nothing is drawn on one."""
        if (
            "mix" in self.lines.column("stage")
            or len(self.tanks)
            or len(self.initial_tanks)
            or self.bases.has("storage")
        ):
            return False
        return set(self.bases.column("base")).isdisjoint(self.rates.column("product"))

    @property
    def materials(self) -> list[str]:
        """The products, then the bases: all that a line can run."""
        return self.products.column("product") + self.bases.column("base")
