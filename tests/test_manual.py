"""The manual: each example that shows its output is run, and the other commands must exist."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
from campaigns import gbirr as command
from examples import ROOT, code_blocks

import gbirr
from gbirr.cli import gbirr as commands

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
MEASURED = re.compile(r"(?<![\w.])\d+\.\d(?![\d°])|\d+(?= independent)")


def pattern_of(line):
    """What a search finds depends on the processor's rounding. All else must be as shown."""
    return r"(\d+\.?\d*)".join(map(re.escape, MEASURED.split(line)))


def followed(page, folder, tolerance):
    """Types what follows each `$`, and returns the folder in which that ends."""
    path, text = (
        f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        page.read_text("utf-8"),
    )
    for language, block in code_blocks(text):
        if language == "yaml" and (saved := re.search(r"Save this config as `(.+?)`", text)):
            (folder / saved[1]).write_text(block)
        for typed, *shown in map(str.splitlines, re.split(r"^\$ ", block, flags=re.M)[1:]):
            if typed.startswith("cd "):
                folder /= typed[3:]
                continue
            ended = subprocess.run(
                typed, shell=True, cwd=folder, env=os.environ | {"PATH": path},
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8",
            )  # fmt: skip
            assert ended.returncode == 0, ended.stdout
            for line in set(shown) - {"…"}:
                found = re.search(pattern_of(line), ended.stdout)
                assert found, f"{line}\nis not in\n{ended.stdout}"
                for printed, number in zip(found.groups(), MEASURED.findall(line), strict=True):
                    if float(number) > 100:  # an energy
                        assert float(printed) == pytest.approx(float(number), rel=tolerance)
    return folder


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    folder = followed(TUTORIAL, tmp_path, 0.03)
    named = re.findall(r"`(results/\S+\.\w+)`", TUTORIAL.read_text("utf-8"))
    assert named and all((folder / name).exists() for name in named)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != TUTORIAL and "\n$ " in page.read_text("utf-8")],
    ids=lambda page: page.stem,
)
def test_a_page_prints_what_it_shows(page, tmp_path):
    command("init", tmp_path / "new")
    followed(page, tmp_path / "new", 0.001)


def commands_in(page):
    text = page.read_text("utf-8")
    lines = [
        line.removeprefix("$ ") for _, block in code_blocks(text) for line in block.splitlines()
    ]
    lines += re.findall(r"`(gbirr [^`]+)`", text)
    return [line for line in lines if line.startswith("gbirr ")]


EXAMPLES = [
    f"gbirr {name} {each}"
    for name in commands.commands
    for each in commands.commands[name].examples
]


@pytest.mark.parametrize("page", [*PAGES, None], ids=lambda page: page.stem if page else "help")
def test_commands_name_only_options_and_files_that_exist(page):
    of_snakemake = {"--profile", "--forcerun", "--report"}
    for line in commands_in(page) if page else EXAMPLES:
        _, name, *words = shlex.split(line, comments=True)
        called = commands if name.startswith("-") else commands.commands[name]
        known = {flag for each in called.get_params(click.Context(called)) for flag in each.opts}
        flags = {word for word in (name, *words) if word.startswith("--")}
        assert flags <= known | (of_snakemake if name == "run" else set()), line
        shipped = [word for word in words if word.startswith(("config/", "profiles/"))]
        assert all((ROOT / word).exists() for word in shipped), line


def test_the_python_page_runs():
    failed, tried = doctest.testfile(str(ROOT / "docs/python.md"), False, encoding="utf-8")
    assert tried and not failed


@pytest.mark.parametrize("name", gbirr.__all__)
def test_each_public_name_has_an_example_that_is_collected_as_a_doctest(name):
    assert f"gbirr.{name}" in getattr(gbirr, name).__doc__.partition(">>> import gbirr")[2]


def test_every_column_of_the_main_table_is_described():
    described = "".join(
        (ROOT / "docs" / n).read_text("utf-8") for n in ("columns.md", "mobility.md")
    )
    table = gbirr.load_results(ROOT / "tests/stored/format2_solutes/results/stored")
    assert set(table) - set(re.findall(r"`(\w+)`", described)) == set()


def test_every_option_has_help():
    for called in commands.commands.values():
        options = [each for each in called.params if isinstance(each, click.Option)]
        assert [each.name for each in options if not (each.help or "").strip()] == []
