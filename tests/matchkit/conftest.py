"""Skip each test that needs a package which is not installed, as with matchkit-core.

A test module may import such a package at its top. It then gets a stand-in, so that only the tests
which touch the package are skipped.
"""

import builtins
from pathlib import Path

import pytest

from matchkit.backends.registry import PACKAGE_OF_BACKEND
from matchkit.extras import EXTRA_OF_PACKAGE, is_installed

FOLDER = Path(__file__).parent
OPTIONAL = {*EXTRA_OF_PACKAGE, "llvmlite", "pip", "polars", "xlsxwriter"}
ABSENT = {package for package in OPTIONAL if not is_installed(package)}

# These tests need a package without importing it, or use it in another process.
ALSO_NEEDED = {
    "test_methods.py::test_least_total": "numba",
    "test_methods.py::test_bottleneck": "numba",
    "test_unknown_names_list_the_choices": "ortools",
    "test_a_small_file_needs_no_compiler": "typer",
    "test_cli.py": "typer",
    "test_the_example_installs": "pip",
}
# That folder's own conftest.py imports the readers, before any hook of ours can act.
collect_ignore = ["io"] if "pyarrow" in ABSENT else []


class StandIn:
    """Allows anything while tests are collected, and skips the test that does anything with it."""

    is_collecting = False

    def __init__(self, package):
        vars(self)["package"] = package

    def use(self, *_, **__):
        if not StandIn.is_collecting:
            pytest.skip(f"{self.package} is not installed")
        return self

    def __getattr__(self, name):
        is_probe = name.startswith("_") or name in ("pytestmark", "is_hypothesis_test")
        if is_probe and StandIn.is_collecting:
            raise AttributeError(name)
        return self.use()

    def __iter__(self):
        return iter([self.use()])

    __call__ = __getitem__ = __setitem__ = use


def absent_package(error):
    """The optional package whose absence caused this error, if any."""
    while error is not None:
        if isinstance(error, ModuleNotFoundError) and str(error.name).split(".")[0] in ABSENT:
            return error.name
        error = error.exceptions[0] if isinstance(error, ExceptionGroup) else error.__cause__
    return None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    if not ABSENT:
        return (yield)
    real_import, stood_in = builtins.__import__, []

    def import_or_stand_in(name, globals=None, *others, **options):
        try:
            return real_import(name, globals, *others, **options)
        except ModuleNotFoundError as error:
            is_for_tests = Path((globals or {}).get("__file__", "")).is_relative_to(FOLDER)
            if is_for_tests and (package := absent_package(error)):
                stood_in.append(package)
                return StandIn(package)
            raise

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(builtins, "__import__", import_or_stand_in)
        patch.setattr(StandIn, "is_collecting", True)
        report = yield
    if report.failed and stood_in:  # The module cannot even be imported without the real thing.
        report.outcome = "skipped"
        report.longrepr = str(collector.path), 1, f"{stood_in[0]} is not installed"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    needed = {package for name, package in ALSO_NEEDED.items() if name in item.nodeid}
    for package in ABSENT & {*needed, PACKAGE_OF_BACKEND.get(str(parameters.get("backend")))}:
        pytest.skip(f"{package} is not installed")
    return (yield from pytest_runtest_call())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except Exception as error:
        if package := absent_package(error):
            pytest.skip(f"{package} is not installed")
        raise
