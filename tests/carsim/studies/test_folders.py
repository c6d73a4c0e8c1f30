import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from carsim.study.folder import Folder
from carsim.study.plan import Trial

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


@pytest.fixture
def tiny(town):
    return ["run", town, "--policies", "greedy", "--trials", 1, "--days", 1]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_resuming_runs_only_the_missing_and_damaged_trials(carsim, study_args, study, copy):
    missing, cut, flipped, *kept = sorted((copy / "trials").iterdir())
    missing.unlink()
    cut.write_bytes(cut.read_bytes()[:500])
    flipped.write_bytes(flipped.read_bytes().replace(b"days.", b"dayz.", 1))
    draft = missing.with_name(f".{missing.name}.0123abcd.tmp")
    draft.touch()
    stamps = [path.stat().st_mtime_ns for path in kept]
    finished = carsim(*study_args, "--workers", 1, "--out", copy)
    assert "7 trials are already stored" in finished.err
    assert (copy / "days.csv").read_bytes() == (study / "days.csv").read_bytes()
    assert [path.stat().st_mtime_ns for path in kept] == stamps
    assert not draft.exists()


@pytest.mark.parametrize("release", ["this", "0.1.0"])
def test_no_damaged_bit_in_a_stored_trial_goes_unnoticed(study, tmp_path, release):
    source = study if release == "this" else Path(__file__).parent / "format1" / "size"
    folder = Folder.open(shutil.copytree(source, tmp_path / "copy"))
    trial = Trial(folder.settings.policies[0], 16 if release == "this" else 3, 0, filmed=True)
    path = next(folder.path.glob("trials/0-*_filmed.npz"))
    whole, arrays = path.read_bytes(), folder.load(trial).to_arrays()
    # The zip's headers and directory lie at the ends, and each field there fails in its own way.
    for at in [*range(0, 150, 2), *range(len(whole) - 170, len(whole))]:
        damaged = bytearray(whole)
        damaged[at] ^= 1 << at % 8
        path.write_bytes(damaged)
        if (found := folder.find(trial)) is not None:
            assert release == "0.1.0"  # It has no checksum over fields that nothing reads.
            np.testing.assert_equal(found.to_arrays(), arrays)


def test_other_settings_are_refused_and_named(carsim, study_args, copy):
    before = contents(copy)
    finished = carsim(*study_args, "--seed", 1, "--out", copy)
    assert finished.status == 2
    assert "seed 0, now 1" in finished.err
    assert "--overwrite" in finished.err
    assert contents(copy) == before


def test_overwrite_removes_our_files_and_no_others(carsim, tiny, copy):
    names = ["notes.txt", "size.csv", "trials/mine.npz", ".notes.txt.0123abcd.tmp"]
    for name in names:
        (copy / name).write_text("mine")
    assert carsim(*tiny, "--out", copy, "--overwrite").status == 0
    assert [(copy / name).read_text() for name in names] == ["mine"] * 4
    assert len(list((copy / "trials").iterdir())) == 2
    assert len((copy / "days.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize("name", ["report.html", "days.csv", "study.json", "trials"])
def test_a_foreign_file_under_one_of_our_names_is_never_replaced(carsim, tiny, tmp_path, name):
    (tmp_path / name).write_text("{}")
    finished = carsim(*tiny, "--out", tmp_path, "--overwrite")
    assert finished.status == 2
    assert name in finished.err
    assert contents(tmp_path) == {tmp_path / name: b"{}"}


def test_without_out_each_setting_gets_its_own_folder(carsim, tiny, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [carsim(*tiny, "--seed", seed).status for seed in (0, 1, 0)] == [0, 0, 0]
    assert len(list(tmp_path.glob("carsim-results/*/report.html"))) == 2


@pytest.mark.parametrize(("writes", "advice"), [(6, "same command"), (12, "carsim report")])
def test_a_full_disk_loses_no_trial(
    carsim, study_args, study, tmp_path, monkeypatch, writes, advice
):
    allowed = iter(range(writes))

    def fsync(descriptor):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    args = [*study_args, "--workers", 1, "--out", tmp_path]
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        finished = carsim(*args)
    assert finished.status == 1
    assert "No space left on device" in finished.err
    assert advice in finished.err
    assert len(list((tmp_path / "trials").iterdir())) == min(writes - 1, 10)
    assert carsim(*args).status == 0
    assert (tmp_path / "days.csv").read_bytes() == (study / "days.csv").read_bytes()


def test_report_rebuilds_the_same_outputs(carsim, study, copy):
    names = ["days.csv", "summary.json", "report.html"]
    for name in names:
        (copy / name).unlink()
    assert carsim("report", copy).status == 0
    for name in names:
        assert (copy / name).read_bytes() == (study / name).read_bytes()


def test_report_of_an_unfinished_study_keeps_the_trials_paired(carsim, copy):
    next(copy.glob("trials/*scram*trial0*")).unlink()
    assert "4 of its 5 trials" in carsim("report", copy).out
    assert len((copy / "days.csv").read_text().splitlines()) == 1 + 2 * 4 * 3
    shutil.rmtree(copy / "trials")
    assert "again to resume" in carsim("report", copy).err


def test_a_later_format_is_refused(carsim, copy):
    manifest = json.loads((copy / "study.json").read_text())
    (copy / "study.json").write_text(json.dumps(manifest | {"carsim_format": 2}))
    assert "upgrade" in carsim("report", copy).err


@pytest.mark.parametrize("command", ["replay", "size", "misreport"])
def test_folders_of_format_1_still_open(carsim, tmp_path, command):
    """These folders were written by release 0.1.0. Never write them again."""
    stored = Path(__file__).parent / "format1" / command
    folder = shutil.copytree(stored, tmp_path / command)
    (folder / "days.csv").unlink()
    assert carsim("report", folder).status == 0
    assert (folder / "days.csv").read_text() == (stored / "days.csv").read_text()
    assert 'id="films"' in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("step_minutes", "status"), [(5, 0), (1, 2)])
def test_trials_of_the_first_anticipatory_are_reused_only_where_it_is_unchanged(
    carsim, town, tmp_path, monkeypatch, step_minutes, status
):
    scenario = tmp_path / "town.toml"
    scenario.write_text(town.read_text().replace("[city]", f"[city]\n{step_minutes=}"))
    args = ["run", scenario, "--policies", "anticipatory", "--trials", 1, "--days", 1]
    with monkeypatch.context() as patch:
        patch.setattr("carsim.study.design.revised_policies", lambda names, city: None)
        assert carsim(*args, "--out", tmp_path).status == 0
    finished = carsim(*args, "--out", tmp_path)
    assert finished.status == status
    assert ("the rule of anticipatory differs" in finished.err) == bool(status)
