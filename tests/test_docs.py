"""Runs the examples of the README and the manual, and follows their links.

A `yaml` block is a whole valid file, unless it is marked `yaml fragment`. The `python` blocks of a page run
in one namespace. In a `console` block each `$ qwoptics` line runs, and the lines below it must be found in
its output, in order; `...` stands for any text.
"""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import qwoptics
from qwoptics.cli.main import COMMANDS, cli
from qwoptics.core.codes import ERRORS, WARNINGS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def squeezed(text):
    return " ".join(text.split())


def run_yaml(text, namespace):
    Path("example.yaml").write_text(text, encoding="utf-8")
    faults = [each for each in qwoptics.check("example.yaml") if each.severity == "error"]
    assert not faults, "\n".join([text, *map(str, faults)])


def run_python(text, namespace):
    with contextlib.redirect_stdout(io.StringIO()):
        exec(text, namespace)


def run_console(text, namespace):
    for session in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, *wanted = session.splitlines()
        program, *words = shlex.split(line, comments=True)
        assert program == "qwoptics", f"only qwoptics runs in a console block: {line}"
        result = CliRunner().invoke(
            cli, words, env={"COLUMNS": "80", "NO_COLOR": "1"}, catch_exceptions=False
        )
        fails = any(re.search(r"\berror\b[\[:]|^::error", each, re.IGNORECASE) for each in wanted)
        assert bool(result.exit_code) == fails, f"$ {line}\n{result.output}"
        rest = squeezed(result.output)
        for piece in (squeezed(piece) for each in wanted for piece in each.split("...")):
            assert piece in rest, f"$ {line}\nlacks {piece!r} in:\n{result.output}"
            rest = rest[rest.index(piece) + len(piece) :]


RUNNERS = {"yaml": run_yaml, "python": run_python, "console": run_console}


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for indent, language, text in FENCE.findall(text_of(page)):
        text = re.sub(f"^{indent}", "", text, flags=re.MULTILINE)
        if language in RUNNERS:
            RUNNERS[language](text, namespace)
        # A block that opens with its file's name is there for the commands after it.
        if named := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", text_of(page)))
    for link in re.findall(r"\]\(([^)\s]+)\)", prose) + re.findall(r'src="([^"]+)"', prose):
        if "://" not in link:
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_every_code_is_listed_with_its_meaning():
    errors, warnings = text_of(ROOT / "docs/reference/diagnostics.md").split("## Warnings")
    for section, codes in (errors, ERRORS), (warnings, WARNINGS):
        assert dict(re.findall(r"^\| `([a-z-]+)` \| (.*) \|$", section, re.MULTILINE)) == codes


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_in_the_manual(name):
    manual = text_of(ROOT / "docs/reference/commands.md")
    assert f"\n## {name}\n" in manual
    for param in cli.get_command(None, name).params:
        if param.param_type_name == "option":
            assert any(f"`{flag}" in manual for flag in param.opts), param.opts


def test_the_python_page_lists_exactly_the_public_names():
    names = text_of(ROOT / "docs/reference/python.md").split("\n## Names\n")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)", names, re.MULTILINE)) == sorted(qwoptics.__all__)
