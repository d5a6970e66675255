"""The input's reference, for editors and for the manual."""

from __future__ import annotations

from typing import Any

from ewo_cli.files.describe import json_schema, markdown
from ewo_cli.jobs.kinds import kinds

_INTRODUCTION = """\
# Input reference

<!-- Made by `make docs` from the declarations in ewo_cli/*/instance.py. Edit those, not this page. -->

An instance is a set of settings and tables; [files.md](files.md) shows the forms in which they can be given. **Bold**
names are required. Columns marked *key* identify a row, so two rows may not agree in all of them. Numbers are not
negative. A *time* is in hours from hour 0 or, with the setting `start`, a date and time. A *week* is a number or,
with the setting `first_week`, an ISO week or a date. *Names* are a YAML list, or are separated by `;`.

A supply chain may be [in days](days.md): with the settings `days` and `first_day` in place of `weeks` and `first_week`,
read "day" for "week" in every name and sentence below, as in `lead_days`.
"""
_TITLES = {"schedule": "A factory, for `ewo schedule`", "plan": "A supply chain, for `ewo plan`"}


def editor_schema(command: str | None) -> dict[str, Any]:
    body = json_schema(kinds()[command]) if command else {"anyOf": [json_schema(kind) for kind in kinds().values()]}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "An ewo instance", **body}


def reference_page(command: str | None) -> str:
    parts = [f"## {_TITLES[name]}\n\n{markdown(kind)}" for name, kind in kinds().items() if command in (None, name)]
    return "\n".join([_INTRODUCTION, *parts]).rstrip()
