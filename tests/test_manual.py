"""Runs the manual. Each page's code blocks run in order, in a folder of their own that holds instances/ and configs/.

- In a `sh` block, `ewo` and simple file commands run; a line may end in `# exits with 3`.
  Solving takes one thread and stops at a wide gap, never by the clock, so it gives the same result every time.
- A `yaml` or `csv` block whose first line is `# NAME.yaml` (or .csv) is saved under that name. A `python` block runs.
- Any other `ewo` command (a cron line, or a block after `<!-- not run: why -->`) must still have flags that exist.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from ewo_cli.cli.main import run
from ewo_cli.jobs.schema import reference_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run\b[^>]*-->\s*)?^```(\w*)\n(.*?)^```", re.M | re.S)
EWO = re.compile(
    r"(?:^|[\s/])ewo +((?:schedule|plan|pareto|check|init|schema|generate|report|compare|roll|simulate|--)[^|>&;]*)"
)
FILE_COMMANDS = ("cp", "mv", "mkdir", "echo", "printf", "sed")
SOLVING = ["--gap", "0.5", "--threads", "1", "--time-limit", "1000000"]
ADDED = {"schedule": SOLVING, "plan": SOLVING, "simulate": SOLVING, "pareto": [*SOLVING, "--points", "3"]}


def run_line(line, runnable, monkeypatch, capsys):
    line = re.sub(r"\$\(.*?\)", "VALUE", line.strip().removeprefix("$ "))
    found = EWO.search(line.split(" # ")[0]) if not line.startswith("#") else None
    first = line.partition(" ")[0]
    if found:
        arguments = shlex.split(re.sub(r" 2$", "", found[1]))
        expected = int(stated[1]) if (stated := re.search(r"# .*exits with (\d)", line)) else 0
        if runnable and Path(first).name == "ewo":
            arguments += ADDED.get(arguments[0], [])
        else:
            arguments, expected = [*arguments, "--help"], 0
        code = run(arguments)
        assert code == expected, f"{line}\n{capsys.readouterr().err}"
    elif runnable and first in FILE_COMMANDS:
        subprocess.run(line, shell=True, check=True)
    elif runnable and first == "cd" and Path(folder := shlex.split(line, comments=True)[1]).is_dir():
        monkeypatch.chdir(folder)


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=lambda p: p.name)
def test_page(page, tmp_path, monkeypatch, capsys, repeatable):
    for folder in ("instances", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for not_run, language, code in BLOCK.findall(page.read_text("utf-8")):
        if saved := re.match(r"# (\w[\w/-]*\.(?:yaml|csv))\n", code):
            Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(saved[1]).write_text(code[saved.end() :], encoding="utf-8")
        elif language == "python" and not not_run and "import ewo_cli" in code:
            exec(code, {})
        elif language in ("", "sh", "bash", "shell", "console", "cron", "crontab"):
            for line in code.replace("\\\n", " ").splitlines():
                run_line(line, not not_run, monkeypatch, capsys)


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("instances/*/README.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors, f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_input_reference_is_current():
    assert (ROOT / "docs" / "input.md").read_text("utf-8") == reference_page(None) + "\n", "run `make docs`"
