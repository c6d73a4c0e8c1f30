"""The two distributions are built from one source, so their metadata must agree."""

import re
import tomllib
from pathlib import Path

from matchkit.extras import EXTRA_OF_PACKAGE

ROOT = Path(__file__).resolve().parents[1]
FULL, CORE = (
    tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for folder in (ROOT, ROOT / "core")
)


def test_they_have_the_same_version_and_entry_points():
    for key in ("version", "requires-python", "entry-points"):
        assert CORE.get(key) == FULL.get(key)


def test_the_full_distribution_has_every_extra_of_the_core():
    full = {requirement.partition(";")[0] for requirement in FULL["dependencies"]}
    for requirements in (CORE["dependencies"], *CORE["optional-dependencies"].values()):
        assert set(requirements) <= full


def test_errors_name_the_extras_that_exist():
    declared = {
        re.match(r"[\w-]+", requirement)[0].replace("-", "_"): extra
        for extra, requirements in CORE["optional-dependencies"].items()
        for requirement in requirements
    }
    assert declared == EXTRA_OF_PACKAGE
