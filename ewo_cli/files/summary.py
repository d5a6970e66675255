"""summary.json, which also lists the files of its folder that the product wrote."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ewo_cli.files import limits
from ewo_cli.files.problems import InputError
from ewo_cli.files.schema import FORMAT, Instance
from ewo_cli.files.text import decode, read_bytes

SUMMARY = "summary.json"
INPUT_FOLDER = "input"  # of a result: the instance as it was understood
_MARKS = {"format", "command", "input_sha256"}  # the keys by which a summary is known as ours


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
    text = decode(read_bytes(path, limits.YAML_BYTES), path)
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Undo the edit, or solve again.") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: is not a result's summary.")
    if isinstance(summary.get("format"), int) and summary["format"] > FORMAT:
        raise InputError(f"{path}: format {summary['format']} is newer than this ewo reads ({FORMAT}). Upgrade ewo.")
    return summary


def refuse_other_unit(summary: Mapping[str, Any], instance: Instance, folder: Path) -> None:
    ours, other = ("days", "weeks") if instance.in_days else ("weeks", "days")
    if other in summary and ours not in summary:
        raise InputError(f"{folder}: is a plan in {other}, but the instance is in {ours}. Name a plan in {ours}.")


def _parsed(folder: Path) -> Any:
    """None if it is missing or is not JSON."""
    try:
        return json.loads(decode(read_bytes(folder / SUMMARY, limits.YAML_BYTES), folder / SUMMARY))
    except (InputError, ValueError, RecursionError):
        return None


def is_stored_input(folder: Path) -> bool:
    """Whether this is a result's copy of its input, in which every row is data."""
    return folder.absolute().name == INPUT_FOLDER and (folder.absolute().parent / SUMMARY).exists()


def is_written_instance(folder: Path) -> bool:
    """Whether the product wrote the instance in this folder, so that no row is a subtotal or a calendar's week."""
    return is_stored_input(folder) or ((folder / SUMMARY).is_file() and own_summary(folder).get("command") == "roll")


def result_home(folder: Path) -> Path | None:
    """The folder that holds a result's input/: its own, or that of the front of which it is a point."""
    fronts = (home for home in folder.resolve().parents[:2] if (home / "front.csv").is_file())
    return next((home for home in (folder, *fronts) if (home / INPUT_FOLDER).is_dir()), None)


def own_summary(folder: Path) -> dict[str, Any]:
    """Empty unless the product wrote it, in any format. Other tools also write a summary.json that lists files."""
    summary = _parsed(folder)
    if not isinstance(summary, dict) or not isinstance(summary.get("files"), list):
        return {}
    return summary if summary.keys() >= _MARKS or summary == placeholder(summary["files"]) else {}


def placeholder(files: list[str]) -> dict[str, Any]:
    """The summary of a folder whose files are being replaced one by one."""
    return {"format": FORMAT, "status": "unknown", "files": files}


def own_files(folder: Path) -> set[str]:
    """What the product wrote there, as relative paths. All else is somebody's own."""
    summary = own_summary(folder)
    return {SUMMARY, *map(str, summary["files"])} if summary else set()


def is_damaged(folder: Path) -> bool:
    """Whether it holds a result of the product, with a summary that no longer says which files belong to it."""
    if own_summary(folder) or not (folder / SUMMARY).is_file():
        return False
    summary = _parsed(folder)
    if isinstance(summary, dict) and summary and not summary.keys() & _MARKS:
        return False
    try:
        with (folder / INPUT_FOLDER / "instance.yaml").open("rb") as instance:
            return instance.readline(100).startswith(b"format: ")
    except OSError:
        return False
