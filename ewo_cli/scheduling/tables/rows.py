"""The columns of a result's primary tables. Each time may be given in hours, by the clock, or both."""

from __future__ import annotations

from typing import Annotated, Literal

from ewo_cli.files.schema import Amount, Like, Name, Row, Time

CLOCK = "{}_time"

_Product = Annotated[Name, Like("products.product", "bases.base")]
_Line = Annotated[Name, Like("lines.line")]


class BatchRow(Row):
    batch: Name
    product: _Product
    quantity: Amount
    mixer: _Line | None = None
    mix_start: Time | None = None
    mix_end: Time | None = None
    tank: Annotated[Name | None, Like("tanks.tank", "lines.line")] = None
    packer: _Line | None = None
    pack_start: Time | None = None
    pack_end: Time | None = None
    waste: Amount = 0.0
    kept: Amount | None = None
    mix_start_time: Name | None = None
    mix_end_time: Name | None = None
    pack_start_time: Name | None = None
    pack_end_time: Name | None = None
    pinned: bool = False


class _Timed(Row):
    start: Time | None = None
    end: Time | None = None
    start_time: Name | None = None
    end_time: Name | None = None


class PackRow(_Timed):
    pack: Name | None = None
    batch: Name | None = None
    product: _Product
    quantity: Amount
    packer: _Line
    pinned: bool = False


class CleaningRow(_Timed):
    line: _Line


class DrawRow(_Timed):
    by: Literal["batch", "pack"]
    number: Name
    ingredient: Annotated[Name, Like("bases.base", "deliveries.material", "products.product")]
    batch: Name | None = None
    quantity: Amount


class ChangeoverRow(_Timed):
    ignored_columns = ("from", "to")

    line: _Line
    minutes: Amount | None = None


class DemandRow(Row):
    ignored_columns = ("made", "batches", "finish", "late_hours", "finish_time")

    product: Name
    demand: Amount


class SolvedRow(Row):
    """A task's hours as the run wrote them."""

    task: Name
    line: Name | None = None
    batch: Name | None = None
    product: Name | None = None
    start: Time
    end: Time
