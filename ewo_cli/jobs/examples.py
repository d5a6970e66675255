"""New instances on disk: a copy of a commented example, or a generated one."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from ewo_cli.files.drafts import drafting
from ewo_cli.files.problems import InputError
from ewo_cli.files.schema import Instance
from ewo_cli.files.shipped import shipped
from ewo_cli.files.writer import write_instance

_STARTERS = {"schedule": "instances/starter-plant", "plan": "instances/starter-chain"}


def _write_new(folder: Path, write: Callable[[Path], object]) -> None:
    """Never over a file that is there: it may be the user's only copy."""
    with drafting(folder, "Choose another folder.") as draft:
        write(draft)
        names = dict.fromkeys(["instance.yaml", *sorted(os.listdir(draft))])
        if taken := [name for name in names if os.path.lexists(folder / name)]:
            raise InputError(f"{folder}: already holds {', '.join(taken[:3])}. Choose another folder.")


def write_starter(command: str, folder: Path, excel: bool) -> Path:
    """Gives the instance's file."""
    starter = shipped(_STARTERS[command])
    if excel:
        from ewo_cli.files.template import write_template
        from ewo_cli.jobs.kinds import load_any

        _write_new(folder, lambda draft: write_template(load_any(starter), draft / "instance.xlsx"))
        return folder / "instance.xlsx"
    # Contents only: an installation's files may be read-only, and their copies are there to be edited.
    _write_new(folder, lambda draft: [shutil.copyfile(file, draft / file.name) for file in starter.iterdir()])
    return folder / "instance.yaml"


def write_generated(instance: Instance, folder: Path) -> None:
    _write_new(folder, lambda draft: write_instance(instance, draft))
