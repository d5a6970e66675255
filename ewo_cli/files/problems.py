"""What is wrong with an input, and where: collected so that the user sees it all at once."""

from __future__ import annotations

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ewo_cli.files.wording import listed

SHOWN_PER_COLUMN = 10
_SHOWN_PER_KIND = 3
_QUOTED = re.compile(r'"[^"]*"')
_PARTICULARS = re.compile(r'"[^"]*"|\d[\d,.]*')
_MOST_ERRORS = 50_000


@dataclass(frozen=True)
class Place:
    file: str
    row: int | None = None
    column: str | None = None
    # A row is a line of a YAML file, but the row that a spreadsheet shows for any other.
    row_word: str = "row"

    def at(self, row: int | None = None, column: str | None = None) -> Place:
        return replace(self, row=row or self.row, column=column or self.column)

    def __str__(self) -> str:
        row = f", {self.row_word} {self.row}" if self.row else ""
        return self.file + row + (f", column {self.column}" if self.column else "")


class InputError(ValueError):
    """Bad input or bad usage. `messages` holds one sentence for each problem found."""

    def __init__(self, messages: str | Sequence[str]) -> None:
        self.messages = (messages,) if isinstance(messages, str) else tuple(messages)
        super().__init__(self.messages)

    def __reduce__(self) -> tuple[type, tuple[tuple[str, ...]]]:
        return type(self), (self.messages,)

    def __str__(self) -> str:
        return "\n".join(self.messages)


class TooManyErrors(InputError):
    """Ends the search for more."""


class _Messages:
    """A list that stops growing for a column that is wrong in every row."""

    def __init__(self) -> None:
        self._shown: list[str] = []
        self._counts: Counter[Place] = Counter()

    def add(self, place: Place | str | None, text: str) -> None:
        if isinstance(place, Place):
            column = Place(place.file, column=place.column)
            self._counts[column] += 1
            if self._counts[column] > SHOWN_PER_COLUMN:
                return
        self._shown.append(f"{place}: {text}" if place else text)

    def listed(self) -> list[str]:
        hidden = {place: count - SHOWN_PER_COLUMN for place, count in self._counts.items() if count > SHOWN_PER_COLUMN}
        return [*dict.fromkeys(self._shown), *(f"{place}: and {count:,} more." for place, count in hidden.items())]


class _Warnings:
    """Those that differ only in their place, names and numbers are of one kind."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[bool, str, str], dict[tuple[Place | str | None, str], None]] = defaultdict(dict)

    def add(self, place: Place | str | None, text: str, quantities: bool) -> None:
        file = place.file if isinstance(place, Place) else ""
        self._kinds[not quantities, file, _PARTICULARS.sub("", text)][place, text] = None

    def listed(self) -> list[str]:
        lines = []
        for kind in sorted(self._kinds, key=lambda kind: kind[0]):
            members = list(self._kinds[kind])
            same = len({text for _, text in members}) == 1
            shown = members if not kind[1] or (len(members) <= _SHOWN_PER_KIND and not same) else members[:1]
            lines += [f"{place}: {text}" if place else text for place, text in shown]
            if rest := members[len(shown) :]:
                lines[-1] += f" Likewise {listed((_briefly(*member, same) for member in rest), SHOWN_PER_COLUMN)}."
        return lines


def _briefly(place: Place | str | None, text: str, same: bool) -> str:
    assert isinstance(place, Place)
    where = f"{place.row_word} {place.row}" if place.row else f"column {place.column}"
    name = None if same else _QUOTED.search(text)
    return f"{where} ({name[0]})" if name else where


class Problems:
    def __init__(self, worded: Callable[[str], str] = str) -> None:
        self.worded = worded
        self._errors = _Messages()
        self._warnings = _Warnings()
        self.error_count = 0

    def error(self, place: Place | str | None, text: str) -> None:
        self.error_count += 1
        self._errors.add(place, self.worded(text))
        if self.error_count >= _MOST_ERRORS:
            raise TooManyErrors([*self.errors, f"Stopped looking after {_MOST_ERRORS:,} errors."])

    def warn(self, place: Place | str | None, text: str, quantities: bool = False) -> None:
        """One that says that `quantities` may be dropped, doubled or moved is listed before the others."""
        self._warnings.add(place, self.worded(text), quantities)

    def include(self, error: InputError) -> None:
        if isinstance(error, TooManyErrors):
            raise error
        for message in error.messages:
            self.error(None, message)

    @property
    def errors(self) -> list[str]:
        return self._errors.listed()

    @property
    def warnings(self) -> list[str]:
        return self._warnings.listed()

    def raise_errors(self) -> None:
        if self.error_count:
            raise InputError(self.errors)


def quoted(value: object) -> str:
    text = str(value).replace("\n", "\\n").replace("\r", "\\r").replace("\t", "\\t")
    return f'"{text if len(text) <= 80 else text[:77] + "..."}"'


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Capitals do not count, nor do leading zeros, which spreadsheets drop."""
    folded = {candidate.casefold().lstrip("0")[:200]: candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold().lstrip("0")[:200], folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence to append to a message, or nothing if no known name is near."""
    match = nearest(name, known, cutoff)
    return f" Did you mean {quoted(match)}?" if match else ""
