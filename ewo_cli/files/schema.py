"""The words in which a problem declares its instance: cell types, keys, references, rows and tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from ewo_cli.files.dates import Horizon
from ewo_cli.files.day_wording import DayWording, day_name
from ewo_cli.files.limits import LARGEST_NUMBER, LARGEST_WHOLE_NUMBER
from ewo_cli.files.problems import Place, Problems
from ewo_cli.files.table import Row, Table

__all__ = [
    "FORMAT",
    "Amount",
    "Clock",
    "Date",
    "Days",
    "Instance",
    "IsoWeek",
    "Key",
    "Kind",
    "Like",
    "Moment",
    "Name",
    "Names",
    "Percentage",
    "Positive",
    "Refers",
    "Row",
    "Table",
    "Time",
    "Trait",
    "Week",
    "Whole",
]

FORMAT = 2


class Kind(Enum):
    """How the text of a cell is understood. The values are the reference page's words."""

    NAME = "name"
    NAMES = "names"
    NUMBER = "number"
    WHOLE = "whole number"
    WEEK = "week"
    TIME = "time"
    DAYS = "weekdays or dates"
    CLOCK = "time of day"
    FLAG = "true or false"
    KEYWORD = "keyword"
    MOMENT = "date and time"
    ISO_WEEK = "ISO week or date"
    DATE = "date"
    WEEKDAY = "weekday"
    ZONE = "time zone"
    PERCENTAGE = "percentage"


class Trait(Enum):
    """What a column means, where that decides how an export is read."""

    ADDS = auto()  # a quantity, which must count exactly once. Any column `quantity` is one, unless it is a LEVEL
    LEVEL = auto()  # a `quantity` that holds for each week it covers
    PER_WEEK = auto()  # a capacity: that of a month, or of a day, is another number
    PART = auto()  # rows with one key are parts of a whole, and add up
    TOTALLED = auto()  # any other number of which a report may give a total
    OVERDUE = auto()  # a week column whose past rows may still be open
    DAY_END = auto()  # a bare date, or a month, means its end
    SPAN_START = auto()
    SPAN_END = auto()
    ROUND_DOWN = auto()  # when converted from another unit of time; all else is rounded up
    ROUND_NEAREST = auto()
    ACROSS = auto()  # its values may stand across the top without being announced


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


class Like:
    """The column's names are those of other columns, given as "table.field". The problem itself checks that."""

    def __init__(self, *columns: str, wildcard: bool = False) -> None:
        self.wildcard = wildcard
        self.columns = [tuple(column.split(".")) for column in columns]


Name = Annotated[str, Kind.NAME]
Names = Annotated[tuple[str, ...], Kind.NAMES]
Amount = Annotated[float, Kind.NUMBER, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Kind.NUMBER, Field(gt=0, le=LARGEST_NUMBER)]
Whole = Annotated[int, Kind.WHOLE, Field(ge=0, le=LARGEST_WHOLE_NUMBER)]
# May be 0 or less: goods were made before the horizon. Add Field(ge=1) where that makes no sense.
Week = Annotated[int, Kind.WEEK]
Time = Annotated[float, Kind.TIME]
# These are held as text: ("Mon-Fri", "2027-03-06") and "06:00".
Days = Annotated[tuple[str, ...], Kind.DAYS]
Clock = Annotated[str, Kind.CLOCK]
# A second choice for a number's cell, as in `Whole | Percentage`. It is held as text: "60%".
Percentage = Annotated[str, Kind.PERCENTAGE]
# The types of the settings `start` and `first_week`. An ISO week is held as its Monday.
Moment = Annotated[datetime, Kind.MOMENT]
IsoWeek = Annotated[date, Kind.ISO_WEEK]
Date = Annotated[date, Kind.DATE]


def calendar_of(settings: Mapping[str, Any], in_days: bool = False) -> Horizon:
    start, first_week = settings.get("start"), settings.get("first_week")
    first = date.fromordinal(first_week.toordinal()) if first_week else None
    zone = ZoneInfo(settings["time_zone"]) if settings.get("time_zone") else None
    weeks = settings.get("weeks") or Horizon.weeks
    return Horizon(start if isinstance(start, datetime) else None, first, weeks, zone, in_days)


class Instance(BaseModel):
    """Settings are plain fields, and tables are fields of type `Table[SomeRow]`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True)

    # Whether each period is a day. Fields and sentences say "week" all the same, until they are read or written.
    in_days: ClassVar[bool] = False

    name: Name = Field("instance", description="Names the result folder. Default: the file's stem.")
    time_zone: Annotated[str, Kind.ZONE] | None = Field(
        None,
        description="Such as `Europe/Amsterdam`. Hours are real when its clocks change, and times may carry a zone. "
        "Empty: with `start`, the machine's own.",
    )

    _warnings: tuple[str, ...] = PrivateAttr(())
    _source: Path | None = PrivateAttr(None)
    _places: dict[str, Place] = PrivateAttr(default_factory=dict)
    _folders: dict[str, Path] = PrivateAttr(default_factory=dict)
    _weekdays: dict[str, Table[Any]] = PrivateAttr(default_factory=dict)
    _wording: DayWording = PrivateAttr(DayWording())

    @classmethod
    def daily_kind(cls) -> type[Self] | None:
        """Gives the subclass that is `in_days`, if there is one."""
        return None

    @property
    def calendar(self) -> Horizon:
        return calendar_of(vars(self), self.in_days)

    @property
    def weekdays(self) -> dict[str, Table[Any]]:
        """By table, the rows that named a weekday. The table itself has a row for each of their days."""
        return self._weekdays

    @property
    def wording(self) -> DayWording:
        return self._wording

    def worded(self, text: str) -> str:
        """Puts a sentence about weeks into this instance's own unit. Users' names in it stay as they are."""
        return self._wording(text) if self.in_days else text

    def named(self, name: str) -> str:
        """Gives the name of a column or key in this instance's own unit."""
        return day_name(name) if self.in_days else name

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    @property
    def source(self) -> Path | None:
        """The file that this was read from, if any."""
        return self._source

    def place(self, setting: str) -> Place:
        """Where a setting stood, for a message."""
        setting = self.named(setting)
        return self._places.get(setting) or Place(f"{self._source or self.name}, {setting}")

    def folder_of(self, setting: str) -> Path:
        """What a path in this setting is relative to: with `extends`, that may be another file's folder."""
        return self._folders.get(setting, Path())

    def prepare(self, problems: Problems) -> Self:
        """Runs before the checks across tables: the place to bring what can be said in two ways into one."""
        return self

    def validate_tables(self, problems: Problems) -> None:
        """Checks across tables. Runs once every cell, key and reference is sound."""

    def resolve(self, problems: Problems) -> Self:
        """The instance that the methods see. Runs last: the place to fill in values that other files give."""
        return self
