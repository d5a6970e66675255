"""--config: options from a YAML file, or from one of the presets that come with the package."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ewo_cli.files.cells import folded
from ewo_cli.files.problems import Problems
from ewo_cli.files.shipped import shipped
from ewo_cli.files.yaml_file import Null, read_yaml

_SECTIONS = ("schedule", "plan", "pareto")


def read_config(name: str, command: str) -> dict[str, Any]:
    """The options for this command: those at the top, and over them those of a section with its name."""
    path, preset = Path(name), shipped("configs") / f"{name}.yaml"
    if name.isalpha() and len(name) < 50 and not path.is_file() and preset.is_file():
        path = preset
    problems = Problems()
    given = {folded(key.lstrip("-")): value for key, value in read_yaml(path, problems).items()}
    # `plan` is also an option of `ewo schedule`; as such it holds a path.
    sections = {key: given.pop(key) for key in _SECTIONS if isinstance(given.get(key), dict)}
    given |= {folded(key.lstrip("-")): value for key, value in sections.get(command, {}).items()}
    for key, value in given.items():
        if key == "set" and not isinstance(value, dict):
            problems.error(str(path), "set must be a mapping, such as {weeks: 26}.")
        elif key != "set" and not isinstance(value, str):
            problems.error(str(path), f"{key} must have one value.")
        elif key in ("quiet", "json") and value.lower() not in ("true", "false", "yes", "no"):
            problems.error(str(path), f"{key} must be true or false.")
    problems.raise_errors()
    options = {key: value for key, value in given.items() if value != "" and not isinstance(value, Null)}
    return options | {key: options[key].lower() in ("true", "yes") for key in ("quiet", "json") if key in options}
