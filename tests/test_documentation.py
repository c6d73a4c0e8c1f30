import doctest
import importlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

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


def test_citation_names_the_current_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {project['version']}\n" in citation


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ('```python exec="on"\n1 / 0\n```', "ZeroDivisionError"),
        ("![A plot](output:plot1.svg)", "no example wrote plot1.svg"),
    ],
)
def test_a_broken_example_fails_the_strict_build(tmp_path, page, complaint):
    pytest.importorskip("markdown_exec")
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text(page)
    (tmp_path / "mkdocs.yml").write_text(
        f"INHERIT: {ROOT / 'mkdocs.yml'}\n"
        f"hooks: ['{ROOT / 'docs' / 'hooks' / 'examples.py'}']\n"
        "nav: [index.md]\n"
        "watch: []\n",
        encoding="utf-8",
    )
    command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 1
    assert complaint.encode() in done.stderr
    assert b"Aborted with 1 warnings" in done.stdout + done.stderr
