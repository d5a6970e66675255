"""YAML in which every scalar stays text, so that `NO`, `007` and `06:30` mean what they say."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ewo_cli.files import limits
from ewo_cli.files.problems import InputError, Place, Problems, quoted
from ewo_cli.files.text import decode, read_bytes

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"is nested deeper than the limit of {limits.YAML_DEPTH} levels."


class Null(str):
    """An unquoted `null` or `~`: nothing, except where a name is required."""


class YamlMapping(dict[str, Any]):
    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class _Builder:
    """Builds from parser events, so that deep nesting and alias bombs are refused before they cost anything."""

    def __init__(self, events: Iterator[Any], path: Path, problems: Problems) -> None:
        self.events = events
        self.path = path
        self.problems = problems
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def place(self, event: Any) -> Place:
        return Place(str(self.path), event.start_mark.line + 1, row_word="line")

    def build(self, event: Any, depth: int = 0) -> Any:
        before = self.values
        self.values += 1
        if depth > limits.YAML_DEPTH:
            raise InputError(f"{self.place(event)}: {_TOO_DEEP}")
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{self.place(event)}: *{event.anchor} names no anchor. Put such a name in quotes.")
            value, size = self.anchors[event.anchor]
            self.values += size
        elif isinstance(event, yaml.ScalarEvent):
            value = Null(event.value) if event.value in ("null", "~") and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(event, depth + 1)
        if self.values > limits.YAML_VALUES:
            raise InputError(
                f"{self.place(event)}: holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded. "
                "Move large tables to CSV files."
            )
        if getattr(event, "tag", None) and not event.tag.startswith("tag:yaml.org,2002:"):
            self.problems.error(self.place(event), f"{quoted(event.tag)} is a YAML tag. Put such a name in quotes.")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = value, self.values - before
        return value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def mapping(self, start: Any, depth: int) -> YamlMapping:
        mapping = YamlMapping(start.start_mark.line + 1)
        merged = []
        for event in self.until(yaml.MappingEndEvent):
            key, value = self.build(event, depth), self.build(next(self.events), depth)
            if not isinstance(key, str):
                self.problems.error(self.place(event), "a key must be plain text.")
            elif key == "<<":
                merged += [(event, base) for base in (value if isinstance(value, list) else [value])]
            elif key in mapping:
                self.problems.error(self.place(event), f"{quoted(key)} is also on line {mapping.lines[key]}. Keep one.")
            else:
                mapping[key], mapping.lines[key] = value, event.start_mark.line + 1
        for event, base in merged:
            if isinstance(base, dict):
                mapping.update({key: value for key, value in base.items() if key not in mapping})
            else:
                self.problems.error(self.place(event), "<< must be followed by a mapping.")
        return mapping


def _syntax_error(error: yaml.YAMLError, text: str, path: Path) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError(f"{path}: is not valid YAML ({str(error).splitlines()[0]}).")
    if "nesting" in str(error):  # the parser's own limit may be met first
        return InputError(f"{path}, line {mark.line + 1}: {_TOO_DEEP}")
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    remedy = (
        "Indent with spaces, not tabs." if "\t" in line else 'Put text that holds any of * : , [ { # @ in "quotes".'
    )
    return InputError(f"{path}, line {mark.line + 1}: is not valid YAML ({getattr(error, 'problem', '')}). {remedy}")


def read_yaml(path: Path, problems: Problems) -> YamlMapping:
    text = decode(read_bytes(path, limits.YAML_BYTES), path)
    events = yaml.parse(text, _LOADER)
    builder = _Builder(events, path, problems)
    try:
        documents = [builder.build(next(events)) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, path) from None
    except UnicodeError:
        raise InputError(f"{path}: holds an escape that is no character.") from None
    documents = [document for document in documents if document != ""]
    if len(documents) > 1:
        raise InputError(f"{path}: holds several YAML documents. Remove the --- between them.")
    if documents and not isinstance(documents[0], YamlMapping):
        raise InputError(f"{path}: must be YAML with lines of the form `key: value`.")
    return documents[0] if documents else YamlMapping(1)
