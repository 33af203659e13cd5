"""The manual's snippets and the examples run as written."""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from facto_planner.cli import main
from facto_planner.options import Options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    "first_plan": "Planned a motion",
    "carry_a_cup": "The cup stands at [0.5   0.3   0.052]",
    "pick_and_place": "The part stands at [0.5  0.3  0.13]",
    "two_arm_carry": "and carrying",
    "replan": "touches ball",
    "many_plans": "Planned 50 of 50",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/close-work.md", "docs/options.md"])
def test_python_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), names)
    assert names.get("result", names.get("planner"))


@pytest.mark.parametrize("page", ["README.md", "docs/command.md"])
def test_commands(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config/demos", "config/demos")
    lines = [shlex.split(line, True) for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()]
    # view runs until it is interrupted, and bench names the reader's own folders.
    commands = [words[1:] for words in lines if words[0] == "facto" and words[1] not in ("view", "bench")]
    assert {main(command) for command in commands} == {0}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=":")
    command = [sys.executable, ROOT / "examples" / f"{name}.py"]
    assert EXAMPLES[name] in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.parametrize("option", fields(Options), ids=lambda option: option.name)
def test_every_option_is_listed_with_its_default(option):
    row = next(
        line for line in (ROOT / "docs/options.md").read_text("utf-8").splitlines() if f"| `{option.name}`" in line
    )
    default, _, meaning = (cell.strip(" `") for cell in row.split("|")[2:5])
    assert default == (str(option.default).lower() if isinstance(option.default, bool | str) else f"{option.default:g}")
    assert meaning == option.metadata["description"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
