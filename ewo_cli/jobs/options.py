"""A job's options: read from --config, and validated with errors that name the flags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ewo_cli.files.cells import folded, out_of_range
from ewo_cli.files.problems import InputError, Problems, did_you_mean
from ewo_cli.files.shipped import shipped
from ewo_cli.files.wording import listed
from ewo_cli.files.yaml_file import Null, read_yaml

Model = TypeVar("Model", bound=BaseModel)

_SECTIONS = ("schedule", "plan", "pareto", "simulate")
_PRESETS = ("quick", "overnight")


def parse_options(kind: type[Model], given: Mapping[str, Any]) -> Model:
    try:
        return kind.model_validate(given)
    except ValidationError as invalid:
        known = [(declared.alias or name).replace("_", "-") for name, declared in kind.model_fields.items()]
        messages = []
        for detail in invalid.errors():
            name = "".join(map(str, detail["loc"][:1])).replace("_", "-")
            if detail["type"] == "extra_forbidden":
                messages.append(f"--{name} is not an option of this command.{did_you_mean(name, known)}")
            else:
                messages.append(f"--{name} {out_of_range(detail)}" if name else out_of_range(detail))
        raise InputError(messages) from None


def refuse_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        raise InputError([f"{warning} (An error under --strict.)" for warning in warnings])


def read_config(name: str, command: str) -> dict[str, Any]:
    """From a file or a preset: the options at the top, and over them those of the section with this command's name."""
    path, preset = Path(name), shipped("configs") / f"{name}.yaml"
    if name.isalpha() and len(name) < 50 and not path.is_file():
        if not preset.is_file():
            raise InputError(f"{name}: no such file, and no preset. The presets are {listed(_PRESETS)}.")
        path = preset
    problems = Problems()
    given = {folded(key.lstrip("-")): value for key, value in read_yaml(path, problems).items()}
    # `plan` is also an option of `ewo schedule`; as such it holds a path.
    sections = {key: given.pop(key) for key in _SECTIONS if isinstance(given.get(key), dict)}
    given |= {folded(key.lstrip("-")): value for key, value in sections.get(command, {}).items()}
    for key, value in given.items():
        if key == "set" and not isinstance(value, dict):
            problems.error(str(path), "set must be a mapping, such as {weeks: 26}.")
        elif key not in ("set", "scale", "plant") and not isinstance(value, str):
            problems.error(str(path), f"{key} must have one value.")
        elif key in ("quiet", "json") and value.lower() not in ("true", "false", "yes", "no"):
            problems.error(str(path), f"{key} must be true or false.")
    problems.raise_errors()
    options = {key: value for key, value in given.items() if value != "" and not isinstance(value, Null)}
    return options | {key: options[key].lower() in ("true", "yes") for key in ("quiet", "json") if key in options}
