import errno
import itertools
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ewo_cli.files import folder as folder_module
from ewo_cli.files import locks
from ewo_cli.files.drafts import ReplacingError, drafting
from ewo_cli.files.edits import add_own_files
from ewo_cli.files.folder import ResultFolder, files_in
from ewo_cli.files.locks import locked
from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import read_summary, write_summary
from ewo_cli.solvers.background import in_background


def fill(draft, mark, names=("a.csv", "input/b.csv")):
    for name in names:
        (draft / name).parent.mkdir(exist_ok=True)
        (draft / name).write_text(mark)
    write_summary({"format": 1, "command": "plan", "input_sha256": "", "mark": mark, "files": list(names)}, draft)


def publish(target, mark, *names):
    with ResultFolder(target) as folder:
        fill(folder.draft, mark, *names)
        folder.publish()


def contents(target):
    found = {name: (target / name).read_text() for name in files_in(target)}
    return found | {"summary.json": read_summary(target)["mark"]}


def whole(mark):
    return dict.fromkeys(["a.csv", "input/b.csv", "summary.json"], mark)


@pytest.fixture(params=["swapped whole", "file by file"])
def out(request, tmp_path, monkeypatch):
    if request.param == "file by file":
        monkeypatch.setattr(folder_module, "_exchange", lambda one, other: False)
    return tmp_path / "out"


def test_old_files_go_and_other_peoples_stay(out):
    publish(out, "old", ["a.csv", "point/c.csv", "input/gone.csv"])
    (out / "report.xlsx").write_text("old")
    add_own_files(out, {"report.xlsx": out / "report.xlsx"})
    (out / "mine" / "empty").mkdir(parents=True)
    theirs = dict.fromkeys(["notes.txt", "input/notes.txt", "mine/x.csv"], "mine")
    for name in theirs:
        (out / name).write_text("mine")
    out.chmod(0o750)
    publish(out, "new")
    assert contents(out) == whole("new") | theirs
    assert (out / "mine" / "empty").is_dir() and not (out / "point").exists()
    assert out.stat().st_mode & 0o777 == 0o750
    assert os.listdir(out.parent) == ["out"]


def test_somebodys_file_is_never_replaced(out):
    out.mkdir()
    (out / "a.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds a\.csv, which ewo did not write"):
        publish(out, "new")
    assert os.listdir(out) == ["a.csv"] and (out / "a.csv").read_text() == "mine"


def test_an_edited_list_of_files_deletes_nothing_outside(out):
    publish(out, "old")
    (out.parent / "outside.txt").write_text("mine")
    summary = read_summary(out)
    write_summary(summary | {"files": [*summary["files"], "../outside.txt", str(out.parent / "outside.txt")]}, out)
    publish(out, "new")
    assert (out.parent / "outside.txt").exists() and contents(out) == whole("new")


def test_runs_at_once_never_mix(out):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda mark: publish(out, str(mark)), range(24)))
    assert contents(out) == whole(read_summary(out)["mark"])


def test_the_current_folder_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish(tmp_path, "old")
    publish(tmp_path, "new")
    assert sorted(os.listdir()) == ["a.csv", "input", "summary.json"] and contents(tmp_path) == whole("new")


def test_a_link_to_a_folder_stays_a_link(tmp_path):
    publish(tmp_path / "real", "old")
    (tmp_path / "link").symlink_to("real")
    publish(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink() and contents(tmp_path / "real") == whole("new")


def test_a_draft_that_is_not_published_leaves_nothing(tmp_path):
    with ResultFolder(tmp_path / "results" / "name" / "plan") as folder:
        fill(folder.draft, "new")
    assert os.listdir(tmp_path) == []


def test_another_tools_summary_gives_no_right_to_its_files(out):
    (out / "input").mkdir(parents=True)
    theirs = {"summary.json": '{"tool": "export", "files": ["orders.csv"]}', "orders.csv": "precious"}
    theirs["input/instance.yaml"] = "format: 1"
    for name, text in theirs.items():
        (out / name).write_text(text)
    with pytest.raises(InputError, match=r"holds summary\.json, which ewo did not write"):
        publish(out, "new")
    assert {name: (out / name).read_text() for name in files_in(out)} == theirs


@pytest.mark.parametrize("damage", [b"", b'{"format": 1, "comm', b"\0" * 90, b"[]", b'{"format": 1, "files": 3}'])
def test_a_damaged_summary_neither_blocks_the_folder_nor_loses_a_file(out, damage):
    publish(out, "format: 1", ["a.csv", "input/instance.yaml", "input/gone.csv"])
    (out / "summary.json").write_bytes(damage)
    (out / "notes.txt").write_text("mine")
    with ResultFolder(out) as folder:
        fill(folder.draft, "new")
        assert "no record" in folder.publish().warnings[0]
    assert contents(out).items() >= (whole("new") | {"notes.txt": "mine", "replaced/a.csv": "format: 1"}).items()
    assert (out / "replaced/input/gone.csv").exists() and not (out / "input/gone.csv").exists()


def test_each_edit_is_kept_and_no_later_run_loses_it(out):
    publish(out, "first")
    (out / "a.csv").write_text("first edit")
    publish(out, "second")
    assert read_summary(out)["warnings"] == [f"{out}: a.csv was edited, and is kept in {out / 'replaced'}."]
    with ResultFolder(out) as folder:
        fill(folder.draft, "third")
        for name in ("a.csv", "input/b.csv"):  # These are saved during the search.
            (out / name).write_text("second edit")
        folder.publish()
    publish(out, "fourth")
    second = dict.fromkeys(["replaced/2/a.csv", "replaced/2/input/b.csv"], "second edit")
    assert contents(out) == whole("fourth") | {"replaced/a.csv": "first edit"} | second
    assert "warnings" not in read_summary(out)


def test_an_edited_summary_is_kept(out):
    publish(out, "old")
    write_summary(read_summary(out) | {"note": "approved"}, out)
    publish(out, "new")
    assert os.listdir(out / "replaced") == ["summary.json"] and read_summary(out / "replaced")["note"] == "approved"


def test_a_result_without_a_record_of_its_contents_is_kept_whole(out):
    out.mkdir()
    fill(out, "old")
    publish(out, "new")
    assert contents(out / "replaced") == whole("old") and "no record" in read_summary(out)["warnings"][0]


def test_another_commands_result_that_arrives_during_the_search_is_not_replaced(out):
    with ResultFolder(out) as folder:
        fill(folder.draft, "new")
        publish(out, "other")
        write_summary(read_summary(out) | {"command": "schedule"}, out)
        with pytest.raises(InputError, match=r"a result of `ewo schedule`.*The new result is in"):
            folder.publish()
    assert contents(out) == whole("other") and contents(out.with_name("out.new")) == whole("new")


def test_a_wait_for_another_run_ends_and_loses_no_result(out, monkeypatch):
    monkeypatch.setattr(locks, "_LEAST_WAIT_SECONDS", 0.0)
    publish(out, "old")
    with locked(out), ResultFolder(out, is_late=lambda: True) as folder:
        fill(folder.draft, "new")
        with pytest.raises(ReplacingError, match="another run kept it locked"):
            in_background(folder.publish).result()
    assert contents(out) == whole("old") and contents(out.with_name("out.new")) == whole("new")
    assert sorted(os.listdir(out.parent)) == ["out", "out.new"]


def open_in_excel(monkeypatch, file):
    """As on Windows: it can be read, but not replaced, moved or removed, and folders cannot be swapped."""

    def refusing(call):
        def refuse(*paths, **options):
            if any(file.is_relative_to(Path(path).absolute()) for path in paths):
                raise PermissionError(errno.EACCES, "Permission denied", str(paths[0]))
            return call(*paths, **options)

        return refuse

    monkeypatch.setattr(folder_module, "_exchange", lambda one, other: False)
    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("name", ["a.csv", "input/b.csv", "point/gone.csv", "summary.json"])
def test_an_open_file_leaves_the_old_result_whole_and_the_new_one_beside_it(tmp_path, monkeypatch, name):
    out, new_names = tmp_path / "out", ["a.csv", "extra/c.csv", "input/b.csv"]
    publish(out, "old", ["a.csv", "input/b.csv", "point/gone.csv"])
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    open_in_excel(monkeypatch, out / name)
    for beside in ("out.new", "out.new-2"):
        with pytest.raises(ReplacingError, match=rf"{name}: cannot be replaced.*the new one is in .*{beside}\.$"):
            publish(out, beside, new_names)
        assert contents(out) == before and contents(tmp_path / beside) == whole(beside) | {"extra/c.csv": beside}
    assert sorted(os.listdir(tmp_path)) == ["out", "out.new", "out.new-2"] and not (out / "extra").exists()


def test_a_page_is_not_renewed_without_its_open_workbook(tmp_path, monkeypatch):
    names = ["report.html", "report.xlsx"]
    for name in names:
        (tmp_path / name).write_text("old")
    open_in_excel(monkeypatch, tmp_path / "report.xlsx")
    with pytest.raises(PermissionError), drafting(tmp_path, "") as draft:
        for name in names:
            (draft / name).write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == dict.fromkeys(names, "old")


def killed_at(step, work):
    """Whether a child that does the work met that many file operations, and so was killed."""
    child = os.fork()
    if child == 0:
        steps = itertools.count()
        sys.addaudithook(lambda event, _: event != "os.kill" and next(steps) == step and signal.raise_signal(9))
        try:
            work()
        finally:
            os._exit(0)
    return os.waitpid(child, 0)[1] != 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and a swap of folders in one step")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_step_leaves_one_whole_result(tmp_path):
    out = tmp_path / "out"
    seen = set()
    for step in itertools.count():
        publish(out, "old")
        assert os.listdir(tmp_path) == ["out"]  # the killed run's draft has been cleared away
        (out / "notes.txt").write_text("mine")
        killed = killed_at(step, lambda: publish(out, "new"))
        mark = read_summary(out)["mark"]
        assert contents(out) == whole(mark) | {"notes.txt": "mine"}
        if not killed:
            break
        seen.add(mark)
    assert seen == {"old", "new"}
