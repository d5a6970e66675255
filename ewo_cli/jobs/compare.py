"""The job behind `ewo compare`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ewo_cli.files.drafts import drafting
from ewo_cli.files.problems import InputError
from ewo_cli.reports.compare.page import comparison_page
from ewo_cli.reports.compare.profiles import Profile, profile_of
from ewo_cli.reports.html_page import is_own_page, write_html
from ewo_cli.reports.page import Page
from ewo_cli.reports.results import read_result


def labels_of(folders: Sequence[Path]) -> list[str]:
    """The part of each path that tells it from the others: `base` for results/base/plan."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    for end in (0, -1):
        while min(map(len, paths)) > 1 and len({parts[end] for parts in paths}) == 1:
            paths = [parts[1:] if end == 0 else parts[:-1] for parts in paths]
    labels = [parts[-1] for parts in paths]
    return labels if len(set(labels)) == len(labels) else [Path(*parts).as_posix() for parts in paths]


def run_compare(folders: Sequence[Path], out: Path) -> Page:
    if len({os.path.abspath(folder) for folder in folders}) < max(2, len(folders)):
        raise InputError("Name two or more different result folders. Each is compared with the first.")
    if os.path.lexists(out) and not is_own_page(out):
        raise InputError(f"{out}: exists, and is not a page that ewo wrote. Name another file with --out.")
    profiles: dict[str, Profile] = {}
    for label, folder in zip(labels_of(folders), folders, strict=True):
        profiles[label] = profile = profile_of(read_result(folder))
        if profile.noun != (first := next(iter(profiles.values()))).noun:
            raise InputError(
                f"{folder}: is a {profile.noun}, but {folders[0]} is a {first.noun}. Compare like with like."
            )
    page = comparison_page(profiles)
    with drafting(out.parent, "Choose another --out.") as draft:
        write_html(page, draft / out.name)
    return page
