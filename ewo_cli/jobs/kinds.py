"""The two kinds of instance, and reading one for the command that it belongs to."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ewo_cli.files.columns import columns_of, tables_of
from ewo_cli.files.document import Document, document_from, read_document
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import I, understand
from ewo_cli.files.schema import Instance
from ewo_cli.files.weekdays import stated_tables
from ewo_cli.jobs.request import Source

_NOUNS = {"schedule": "a factory to schedule", "plan": "a supply chain to plan"}


def kinds() -> dict[str, type[Instance]]:
    """Gives them by their commands. A run on one kind seldom needs the other, which takes time to import."""
    from ewo_cli.planning.instance import Chain
    from ewo_cli.scheduling.instance import Plant

    return {"schedule": Plant, "plan": Chain}


def command_for(kind: type[Instance]) -> str:
    return next(command for command, known in kinds().items() if issubclass(kind, known))


def _document(source: Source, settings: Mapping[str, Any]) -> Document:
    if isinstance(source, Instance):
        settings_of = {header: getattr(source, column.field) for header, column in columns_of(type(source)).items()}
        source = settings_of | stated_tables(source)
    document = document_from(source, Path()) if isinstance(source, Mapping) else read_document(source)
    document.replace(settings)
    return document


def _likelier_kind(document: Document) -> type[Instance] | None:
    counts = {kind: len(document.entries.keys() & {*columns_of(kind), *tables_of(kind)}) for kind in kinds().values()}
    return max(counts, key=counts.__getitem__) if len(set(counts.values())) > 1 else None


def _refuse_other(found: type[Instance] | None, wanted: type[Instance], name: object) -> None:
    if found and not issubclass(wanted, found):
        command = command_for(found)
        raise InputError(f"{name}: is {_NOUNS[command]}, not {_NOUNS[command_for(wanted)]}. Use `ewo {command}`.")


def load(source: Source, kind: type[I], settings: Mapping[str, Any] | None = None) -> I:
    if isinstance(source, kind) and not settings:
        return source
    document = _document(source, settings or {})
    if document.entries.keys() - {*columns_of(kind), *tables_of(kind)}:
        _refuse_other(_likelier_kind(document), kind, document.path or "instance")
    return understand(document, kind)


def load_any(source: Source, settings: Mapping[str, Any] | None = None, result: Path | None = None) -> Instance:
    """A plant or a chain, whichever it is. With a result, as that was stored."""
    if isinstance(source, Instance) and not settings:
        return source
    document = _document(source, settings or {})
    kind, document.result = _likelier_kind(document), result or document.result
    if kind is None:
        document.problems.raise_errors()
        raise InputError(
            f"{document.path or 'instance'}: is neither a factory (horizon_hours, products, lines, ...) nor a supply "
            "chain (weeks, sites, skus, ...). `ewo init` writes an example of each."
        )
    return understand(document, kind)
