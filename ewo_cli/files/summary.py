"""summary.json, which also lists the files of its folder that the product wrote."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ewo_cli.files import limits
from ewo_cli.files.problems import InputError, Problems
from ewo_cli.files.schema import FORMAT
from ewo_cli.files.text import decode, read_bytes

SUMMARY = "summary.json"
INPUT_FOLDER = "input"  # of a result: the instance as it was understood


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False, default=str)
    draft = folder / f".{SUMMARY}.{os.getpid()}"
    try:
        draft.write_text(text + "\n", encoding="utf-8", errors="replace")
        draft.replace(folder / SUMMARY)
    finally:
        draft.unlink(missing_ok=True)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    text = decode(read_bytes(path, limits.YAML_BYTES), path, Problems())
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Undo the edit, or solve again.") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: is not a result's summary.")
    if isinstance(summary.get("format"), int) and summary["format"] > FORMAT:
        raise InputError(f"{path}: format {summary['format']} is newer than this ewo reads ({FORMAT}). Upgrade ewo.")
    return summary


def own_files(folder: Path) -> set[str]:
    """What the product wrote there, as relative paths. All else is somebody's own."""
    try:
        files = read_summary(folder).get("files")
    except InputError:
        return set()
    return {SUMMARY, *map(str, files)} if isinstance(files, list) else set()


def add_own_files(folder: Path, *names: str) -> None:
    """For files added to a finished result: the next run into its folder then removes them with the rest."""
    summary = read_summary(folder)
    write_summary(summary | {"files": sorted(own_files(folder).union(names) - {SUMMARY})}, folder)
