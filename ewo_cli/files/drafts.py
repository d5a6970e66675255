"""Files that appear in a folder only once all of them are written."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ewo_cli.files.problems import InputError


def remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def make_folder(folder: Path, cleanup: ExitStack) -> None:
    """What is made for it goes again at the clean-up, unless something has been put there."""
    cleanup.callback(remove_empty, [each for each in (folder, *folder.parents) if not each.exists()])
    folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def writing_to(path: Path | None) -> Iterator[None]:
    """A full disk is reported under the name that the user knows, and not under a draft's, or none."""
    try:
        yield
    except OSError as error:
        error.filename = path or error.filename
        raise


@contextmanager
def drafting(folder: Path, remedy: str) -> Iterator[Path]:
    """Gives a hidden folder, whose files are moved into `folder` if the block ends well."""
    with ExitStack() as cleanup:
        try:
            make_folder(folder, cleanup)
            draft = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix=".ewo-", dir=folder)))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written ({error.strerror}). {remedy}") from None
        with writing_to(folder):
            yield draft
            for file in sorted(draft.iterdir()):
                file.replace(folder / file.name)
