"""A plant as the user states it: its settings and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ewo_cli.files.schema import Amount, Instance, Key, Moment, Name, Names, Positive, Refers, Row, Table, Time

if TYPE_CHECKING:
    from ewo_cli.files.problems import Problems

Objective = Literal["makespan", "output", "lateness"]
Stage = Literal["mix", "pack"]

_PRODUCT = Refers("products", "product")
_ANY_PRODUCT = Refers("products", "product", wildcard=True)


class Product(Row):
    product: Annotated[Name, Key()] = Field(description="Its name.")
    demand: Amount = Field(description="The quantity to pack.")
    ageing_hours: Amount = Field(0.0, description="The least time from the end of mixing to the start of packing.")
    max_hold_hours: Amount | None = Field(
        None, description="The most time from the end of mixing to the end of packing. Empty: unlimited."
    )
    release: Time | None = Field(None, description="No mixing before then.")
    due: Time | None = Field(None, description="When its last packing should end. A hard limit, except for `lateness`.")
    late_cost: Amount = Field(1.0, description="Per hour late, under the objective `lateness`.")


class Line(Row):
    line: Annotated[Name, Key()] = Field(description="Its name.")
    stage: Stage = Field(description="Whether it mixes or packs.")
    clean_every_hours: Amount | None = Field(
        None, description="Mixing lines: each batch ends at most this long after the end of the latest cleaning."
    )
    clean_hours: Amount | None = Field(None, description="How long a cleaning lasts.")
    last_product: Annotated[Name | None, _PRODUCT] = Field(
        None, description="What it ran last: its first batch needs a changeover from this product."
    )
    hours_since_clean: Amount = Field(0.0, description="How long before hour 0 its last cleaning ended.")


class Rate(Row):
    line: Annotated[Name, Key(), Refers("lines", "line")] = Field(description="A line that can run the product.")
    product: Annotated[Name, Key(), _PRODUCT] = Field(description="The product.")
    rate: Positive = Field(description="Quantity per hour.")


class Tank(Row):
    tank: Annotated[Name, Key()] = Field(description="Its name.")
    capacity: Positive = Field(description="The quantity of a full batch.")
    products: Annotated[Names, _PRODUCT] = Field((), description="What it may hold. Empty: any product.")
    clean_minutes: Amount = Field(0.0, description="It stays unavailable this long after each batch.")

    def takes(self, product: str) -> bool:
        return not self.products or product in self.products


class Changeover(Row):
    line: Annotated[Name, Key(), Refers("lines", "line", wildcard=True)] = Field(description="A line, or `*` for any.")
    before: Annotated[Name, Key(), _ANY_PRODUCT] = Field(alias="from", description="The earlier product, or `*`.")
    after: Annotated[Name, Key(), _ANY_PRODUCT] = Field(alias="to", description="The later product, or `*`.")
    minutes: Amount | Literal["forbidden"] = Field(
        description="Open time between the two batches; `forbidden` bans the sequence. The row with fewest `*` wins."
    )


class Downtime(Row):
    resource: Name = Field(description="A line or a tank.")
    start: Time = Field(description="When it closes.")
    end: Time = Field(description="When it opens again.")
    repeat_hours: Positive | None = Field(None, description="It closes again at this interval: 24 for nights.")


class InitialTank(Row):
    tank: Annotated[Name, Key(), Refers("tanks", "tank")] = Field(description="A tank that is in use at hour 0.")
    product: Annotated[Name, _PRODUCT] = Field(description="What it holds. This counts towards demand.")
    quantity: Amount = Field(description="How much.")
    mixed_at: Time = Field(description="When its mixing ended: hour 0 or before.")


class Plant(Instance):
    horizon_hours: Positive = Field(description="Everything ends by then.")
    objective: Objective = Field(
        "makespan",
        description="`makespan`: make all demand and finish earliest. `output`: make as much as fits. "
        "`lateness`: make all demand at the least cost of lateness, then finish earliest.",
    )
    full_tanks: bool = Field(True, description="Every batch fills its tank.")
    min_fill: Amount = Field(0.25, le=1, description="Without `full_tanks`, the least share of its tank a batch fills.")
    single_campaign: bool = Field(True, description="Each product is packed on one line in one unbroken run.")
    start: Moment | None = Field(None, description="The local date and time of hour 0. Any time may then be a date.")

    products: Table[Product] = Field(description="What to make.")
    lines: Table[Line] = Field(description="The mixing and packing lines.")
    rates: Table[Rate] = Field(description="What each line can run, and how fast.")
    tanks: Table[Tank] = Field(description="Where batches age, between mixing and packing.")
    changeovers: Table[Changeover] = Field(Table.empty(Changeover), description="No row: none is needed.")
    downtime: Table[Downtime] = Field(Table.empty(Downtime), description="When lines and tanks are closed.")
    initial_tanks: Table[InitialTank] = Field(Table.empty(InitialTank), description="Batches mixed before hour 0.")

    @property
    def stock(self) -> list[InitialTank]:
        """The initial tanks that hold something."""
        return [row for row in self.initial_tanks if row.quantity > 0]

    def operations_features(self) -> list[str]:
        """The features of weekly use that this plant has, by name, for a method that must refuse them."""
        used = {
            "downtime": len(self.downtime) > 0,
            "initial_tanks": bool(self.stock),
            "lines.last_product": self.lines.has("last_product"),
            "lines.hours_since_clean": self.lines.has("hours_since_clean"),
            "products.max_hold_hours": self.products.has("max_hold_hours"),
            "products.release": self.products.has("release"),
            "products.due": self.products.has("due"),
            "objective: lateness": self.objective == "lateness",
            "tanks.clean_minutes": self.tanks.has("clean_minutes"),
            "forbidden changeovers": "forbidden" in self.changeovers.column("minutes"),
        }
        return [name for name, present in used.items() if present]

    def validate_tables(self, problems: Problems) -> None:
        from ewo_cli.scheduling.validate import validate

        validate(self, problems)
