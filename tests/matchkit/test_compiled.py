"""Kernels give the right answer whatever the state of their cache, and compile only if need be."""

import importlib.util
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from matchkit import compiled

numba = pytest.importorskip("numba")

SOURCE = """
from matchkit.compiled import kernel

FACTOR = {factor}

@kernel
def scale(number):
    return {body}
"""


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would have it: not yet compiled or read from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiled, "_kernels", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(factor="2", body="FACTOR * number"):
        (path := tmp_path / "scaling.py").write_text(SOURCE.format(factor=factor, body=body))
        spec = importlib.util.spec_from_file_location("scaling", path)
        monkeypatch.setitem(sys.modules, "scaling", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["scaling"])
        return sys.modules["scaling"].scale

    return load


def run_python(program, folder, **environment):
    paths = os.pathsep.join([str(folder), str(Path(compiled.__file__).parents[2])])
    environment = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": ""} | environment
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:999] + b"?" + old[1000:]],
)
def test_a_damaged_file_is_made_again(load_kernel, tmp_path, damage):
    load_kernel()(1)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    first, second = load_kernel(), load_kernel()
    assert first(21) == second(21) == 42
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_code_for_other_types_is_never_loaded(load_kernel, tmp_path):
    load_kernel()(1), load_kernel()(1.0)
    one, other = tmp_path.rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0]), one.write_bytes(contents[1])
    assert load_kernel()(1.25) == 2.5
    assert load_kernel()(2**60 + 1) == 2**61 + 2


def test_a_write_that_fails_leaves_nothing_behind(load_kernel, tmp_path):
    resource = pytest.importorskip("resource")
    load_kernel()(1)
    scale, limits = load_kernel(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        doubled = scale(1.25)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert doubled == 2.5
    assert len(list((tmp_path / "__pycache__").iterdir())) == 1
    assert load_kernel()(1.25) == 2.5


def test_two_processes_that_compile_at_once_both_keep_their_code(load_kernel):
    one, other = load_kernel(), load_kernel()
    one(1), other(1.0)
    later = load_kernel()
    assert (later(2**60 + 1), later(1.25)) == (2**61 + 2, 2.5)
    assert not later.stats.cache_misses


def test_a_constant_from_another_module_is_not_kept_stale(load_kernel, monkeypatch):
    for factor in (2, 3):
        monkeypatch.setattr(sys, "factor", factor, raising=False)
        assert load_kernel(factor="__import__('sys').factor")(10) == 10 * factor


def test_compiling_is_logged_and_loading_is_not(load_kernel, caplog):
    with caplog.at_level(logging.INFO, "matchkit"):
        load_kernel()(1), load_kernel()(1)
    (message,) = caplog.messages
    assert message.startswith("Compiling scaling.scale")


def test_a_copy_runs_on_other_processors_without_compiling(load_kernel, tmp_path):
    load_kernel(body="(FACTOR * number).sum()")(np.ones(3))
    assert compiled.save_portable()
    copy = shutil.copytree(tmp_path, tmp_path / "copy", copy_function=shutil.copyfile)
    program = (
        "import numpy; from scaling import scale\n"
        "print(scale(numpy.arange(100.0)), len(scale.stats.cache_misses))"
    )
    assert run_python(program, copy, NUMBA_CPU_NAME="generic") == ["9900.0", "0"]


def test_a_processor_is_given_no_code_that_it_cannot_run():
    from matchkit.compiled.processors import Processor

    avx2, oldest = Processor("x86_64-unknown-linux-gnu", "", "").portable_kinds()
    modern = avx2._replace(name="znver3", features=avx2.features + ",+sha,-avx512f")
    assert modern.kinds_it_runs() == [modern, avx2, oldest]
    older = modern._replace(features=modern.features.replace("+bmi2", "-bmi2"))
    assert older.kinds_it_runs() == [older, oldest]


def test_a_folder_that_cannot_be_written_is_still_read(load_kernel, tmp_path, monkeypatch, caplog):
    load_kernel()(1)

    def refuse(*_):
        raise PermissionError(13, "Read-only file system")

    for method in ("touch", "write_bytes"):
        monkeypatch.setattr(Path, method, refuse)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    scale = load_kernel()
    assert (scale(21), scale(1.25), len(scale.stats.cache_hits)) == (42, 2.5, 1)
    assert not compiled.save_portable()
    assert "could not be written" in caplog.text


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("FACTOR * number", ["42", "False"]),
        pytest.param("int(hash('text') != 0)", ["1", "True"], marks=pytest.mark.slow),
    ],
)
def test_numbas_library_is_loaded_only_if_needed(load_kernel, tmp_path, body, expected):
    load_kernel(body=body)(1)
    program = (
        "import sys; from scaling import scale\n"
        "print(scale(21), 'numba.cpython.hashing' in sys.modules); assert scale.stats.cache_hits"
    )
    assert run_python(program, tmp_path) == expected


def test_a_kernel_runs_when_it_has_no_file():
    names = {"__name__": __name__}
    exec("def double(number): return 2 * number", names)
    assert compiled.kernel(names["double"])(21) == 42


def test_a_numba_without_the_private_parts_keeps_its_own_cache(load_kernel, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.delattr(numba.core.compiler.CompileResult, "_rebuild")
        scale = load_kernel()
    assert scale(21) == 42
    assert list(tmp_path.rglob("*.nbi"))


def test_a_numba_that_always_counts_references(monkeypatch):
    options = numba.core.registry.cpu_target.options
    monkeypatch.delattr(next(kind for kind in options.__mro__ if "_nrt" in vars(kind)), "_nrt")
    add_one = compiled.inner(lambda number: number + 1)
    assert "_nrt" not in add_one.targetoptions
    assert numba.njit(lambda number: add_one(number))(1) == 2
