import doctest
import importlib
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from carsim.cli.commands import app as carsim_app
from matchkit.cli import app as matchkit_app
from matchkit.console import run

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("matchkit", "carsim")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def test_readme_examples_print_what_they_show():
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", README, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(source, {}, "README.md", None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_docstring_examples_print_what_they_show(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


def test_readme_links_to_every_page_and_to_nothing_missing():
    linked = {ROOT / target for target in re.findall(r"\]\(([^)#:]+)[)#]", README)}
    assert {path for path in linked if not path.exists()} == set()
    assert set((ROOT / "docs").rglob("*.md")) - linked == {ROOT / "docs" / "index.md"}


@pytest.mark.parametrize("package", ["matchkit", "carsim", "carsim.incentives"])
def test_api_pages_list_every_public_name(package):
    page = (ROOT / "docs" / "api" / f"{package.split('.')[0]}.md").read_text(encoding="utf-8")
    names = importlib.import_module(package).__all__
    assert [name for name in names if f"::: {package}.{name}\n" not in page] == []


def commands_of(app):
    return typer.main.get_command(app).commands


def options_of(command):
    return {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", text))


def help_examples(app, name, capsys):
    with pytest.raises(SystemExit):
        run(app, [name, "--help"])
    options, _, examples = capsys.readouterr().out.partition(" Examples:\n")
    assert "<bool>" not in options
    return examples


@pytest.mark.parametrize("app", [matchkit_app, carsim_app], ids=lambda app: app.info.name)
def test_every_command_shows_examples_with_its_own_options(app, capsys):
    for name, command in commands_of(app).items():
        examples = help_examples(app, name, capsys)
        assert f"{app.info.name} {name}" in examples
        assert flags_in(examples) <= options_of(command)


@pytest.mark.parametrize("name", ["solve", "pair"])
def test_the_examples_in_the_help_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("costs.csv").write_text(",wash,dry\nAnn,1,4\nBob,4,5\n")
    Path("choices.csv").write_text("name,first choice,second choice\nAnn,Art,Law\nBo,Art,Law\n")
    Path("places.csv").write_text("project,places\nArt,1\nLaw,2\n")
    Path("towns.csv").write_text("town,lat,lon\nBern,46.95,7.45\nLyon,45.76,4.84\n")
    for example in help_examples(matchkit_app, name, capsys).strip().splitlines():
        with pytest.raises(SystemExit) as ending:
            run(matchkit_app, [*shlex.split(example)[1:], "--backend", "scipy"])
        assert ending.value.code == 0


def test_the_pages_name_only_options_that_exist():
    commands = [*commands_of(matchkit_app).values(), *commands_of(carsim_app).values()]
    known = {"--help", "--version", "--install-completion"}.union(*map(options_of, commands))
    of_other_programs = {
        *("--host", "--nworkers", "--nthreads", "--no-cache-dir"),
        *("--resolution", "--strict", "--with", "--write"),
    }
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        assert flags_in(page.read_text(encoding="utf-8")) - known <= of_other_programs, page.name


def test_citation_names_the_current_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {project['version']}\n" in citation


def build_site(folder, page):
    """Build a site of one page with the project's settings, and return the finished process."""
    pytest.importorskip("markdown_exec")
    shutil.copytree(ROOT / "docs" / "assets", folder / "docs" / "assets")
    (folder / "docs" / "index.md").write_text(page)
    (folder / "mkdocs.yml").write_text(
        f"INHERIT: {ROOT / 'mkdocs.yml'}\n"
        f"hooks: ['{ROOT / 'docs' / 'hooks' / 'examples.py'}']\n"
        "nav: [index.md]\n"
        "watch: []\n",
        encoding="utf-8",
    )
    command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    return subprocess.run(command, cwd=folder, capture_output=True)


@pytest.mark.slow
def test_a_search_finds_an_option_as_it_is_typed(tmp_path, browser):
    from playwright.sync_api import expect

    page = "# Options\n\n## Promises\n\n`--max-wait 5`\n\n## Sharing\n\n`--seats 4`\n"
    assert build_site(tmp_path, page).returncode == 0
    tab = browser.new_page()
    for option, section in {"--max-wait": "Promises", "--seats": "Sharing"}.items():
        tab.goto((tmp_path / "site" / "index.html").as_uri())
        tab.locator(".md-search__input").press_sequentially(option)
        expect(tab.locator(".md-search-result__list")).to_contain_text(section, timeout=30_000)


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ('```python exec="on"\n1 / 0\n```', "ZeroDivisionError"),
        ("![A plot](output:plot1.svg)", "no example wrote plot1.svg"),
    ],
)
@pytest.mark.slow
def test_a_broken_example_fails_the_strict_build(tmp_path, page, complaint):
    done = build_site(tmp_path, page)
    assert done.returncode == 1
    assert complaint.encode() in done.stderr
    assert b"Aborted with 1 warnings" in done.stdout + done.stderr
