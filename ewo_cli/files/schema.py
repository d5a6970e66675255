"""The words in which a problem declares its instance: cell types, keys, references, rows and tables."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from ewo_cli.files.limits import LARGEST_NUMBER, LARGEST_WHOLE_NUMBER
from ewo_cli.files.problems import Place, Problems
from ewo_cli.files.table import Row, Table

__all__ = [
    "FORMAT",
    "Amount",
    "Instance",
    "IsoWeek",
    "Key",
    "Kind",
    "Moment",
    "Name",
    "Names",
    "Percentage",
    "Positive",
    "Refers",
    "Row",
    "Table",
    "Time",
    "Week",
    "Whole",
]

FORMAT = 1


class Kind(Enum):
    """How the text of a cell is understood. The values are the reference page's words."""

    NAME = "name"
    NAMES = "names"
    NUMBER = "number"
    WHOLE = "whole number"
    WEEK = "week"
    TIME = "time"
    FLAG = "true or false"
    KEYWORD = "keyword"
    MOMENT = "date and time"
    ISO_WEEK = "ISO week or date"
    PERCENTAGE = "percentage"


@dataclass(frozen=True)
class Key:
    """The column is one of those that identify a row."""


@dataclass(frozen=True)
class Refers:
    """The column's names must be defined in this field of that table."""

    table: str
    column: str
    wildcard: bool = False  # `*` is allowed too
    also: tuple[str, str] | None = None  # a second table and field that may define them


Name = Annotated[str, Kind.NAME]
Names = Annotated[tuple[str, ...], Kind.NAMES]
Amount = Annotated[float, Kind.NUMBER, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Kind.NUMBER, Field(gt=0, le=LARGEST_NUMBER)]
Whole = Annotated[int, Kind.WHOLE, Field(ge=0, le=LARGEST_WHOLE_NUMBER)]
# May be 0 or less: goods were made before the horizon. Add Field(ge=1) where that makes no sense.
Week = Annotated[int, Kind.WEEK]
Time = Annotated[float, Kind.TIME]
# A second choice for a number's cell, as in `Whole | Percentage`. It is held as text: "60%".
Percentage = Annotated[str, Kind.PERCENTAGE]
# The types of the settings `start` and `first_week`. An ISO week is held as its Monday.
Moment = Annotated[datetime, Kind.MOMENT]
IsoWeek = Annotated[date, Kind.ISO_WEEK]


class Instance(BaseModel):
    """Settings are plain fields, and tables are fields of type `Table[SomeRow]`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True)

    name: Name = Field("instance", description="Names the result folder. Default: the file's stem.")

    _warnings: tuple[str, ...] = PrivateAttr(())
    _source: Path | None = PrivateAttr(None)
    _places: dict[str, Place] = PrivateAttr(default_factory=dict)
    _folders: dict[str, Path] = PrivateAttr(default_factory=dict)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    @property
    def source(self) -> Path | None:
        """The file that this was read from, if any."""
        return self._source

    def place(self, setting: str) -> Place:
        """Where a setting stood, for a message."""
        return self._places.get(setting) or Place(f"{self._source or self.name}, {setting}")

    def folder_of(self, setting: str) -> Path:
        """What a path in this setting is relative to: with `extends`, that may be another file's folder."""
        return self._folders.get(setting, Path())

    def validate_tables(self, problems: Problems) -> None:
        """Checks across tables. Runs once every cell, key and reference is sound."""

    def resolve(self, problems: Problems) -> Self:
        """The instance that the methods see. Runs last: the place to fill in values that other files give."""
        return self
