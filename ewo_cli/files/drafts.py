"""Files that appear in a folder only once all of them are written, and then all or none."""

from __future__ import annotations

import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ewo_cli.files.problems import InputError

# On Windows, a virus scanner or an indexer holds a new file open for a moment.
_RETRY_SECONDS = (0.05, 0.2, 0.5)


class ReplacingError(OSError):
    """Earlier files could not be replaced. The message says what lies where."""


def remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def make_folder(folder: Path, cleanup: ExitStack) -> None:
    """What is made for it goes again at the clean-up, unless something has been put there."""
    cleanup.callback(remove_empty, [each for each in (folder, *folder.parents) if not each.exists()])
    folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def hidden_folder(home: Path, prefix: str = ".ewo-", ending: str | None = None) -> Iterator[Path]:
    """Not from tempfile. On Windows its folders are for their owner alone, and so is each file that is moved out of
    them; and it retries almost for ever where it cannot write.
    """
    folder = home / (prefix + (ending or secrets.token_hex(4)))
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move(source: Path, target: Path) -> None:
    """An error names the target, which is the file that the user knows."""
    with writing_to(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        for seconds in _RETRY_SECONDS if sys.platform == "win32" else ():
            with suppress(PermissionError):
                source.replace(target)
                return
            time.sleep(seconds)
        source.replace(target)


def copy_files(names: Iterable[str], source: Path, target: Path) -> None:
    """Those of them that exist."""
    for name in names:
        if (source / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source / name, target / name, follow_symlinks=False)


def replace_files(changes: Sequence[tuple[str, Path | None]], folder: Path, home: Path) -> None:
    """Moves each file to its name in `folder`, in order; None removes that name. A failure undoes every step.

    Copies of the earlier files are kept in `home` meanwhile.
    """
    with hidden_folder(home, ".ewo-earlier-") as copies:
        done: list[tuple[str, Path | None]] = []
        try:
            for step, (name, file) in enumerate(changes):
                copy_files([name], folder, copies / str(step))
                move(file, folder / name) if file else (folder / name).unlink()
                done.append((name, file))
        except BaseException:
            _undo(done, folder, copies)
            raise
        finally:
            remove_empty([folder / parent for name, _ in changes for parent in Path(name).parents[:-1]])


def _undo(done: Sequence[tuple[str, Path | None]], folder: Path, copies: Path) -> None:
    try:
        for step, (name, file) in reversed(list(enumerate(done))):
            if file:
                shutil.copy2(folder / name, file)
            earlier = copies / str(step) / name
            move(earlier, folder / name) if earlier.is_file() else (folder / name).unlink()
    except OSError as error:
        kept = copies.rename(copies.with_name(copies.name.lstrip(".")))
        raise ReplacingError(
            f"{folder}: only some of its files could be replaced ({error.strerror}), so it holds no whole result. "
            f"The earlier ones are in the numbered folders of {kept}."
        ) from error


@contextmanager
def writing_to(path: Path | None) -> Iterator[None]:
    """A full disk is reported under the name that the user knows, and not under a draft's, or none."""
    try:
        yield
    except OSError as error:
        if error.errno:
            error.filename = path or error.filename
        raise


@contextmanager
def drafting(folder: Path, remedy: str) -> Iterator[Path]:
    """Gives a hidden folder, whose files are moved into `folder` if the block ends well."""
    with ExitStack() as cleanup:
        try:
            make_folder(folder, cleanup)
            draft = cleanup.enter_context(hidden_folder(folder))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written ({error.strerror}). {remedy}") from None
        with writing_to(folder):
            yield draft
        replace_files([(file.name, file) for file in sorted(draft.iterdir())], folder, folder)
