"""An output folder: which files are ours, and the trials stored in it."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Self

import numpy as np
from pydantic import StringConstraints, ValidationError

from carsim.errors import InputError
from carsim.study import archive
from carsim.study.outcome import Outcome
from carsim.study.plan import ForesightFleet, Stored, StudySettings, Trial, TripInput, slug
from carsim.study.streets import STREETS_FILE, Streets
from matchkit.io import atomic_write

FORMAT = 1
MANIFEST = "study.json"
DEFAULT_PARENT = Path("carsim-results")

_TRIAL_FILE = re.compile(r"[a-z0-9+-]*_fleet\d+_trial\d+(_filmed)?\.npz")
_DRAFT = re.compile(r"\.(?P<target>.+)\.[0-9a-f]{8}\.tmp")


class Manifest(Stored):
    """The content of `study.json`. `files` are the outputs that we may replace or delete."""

    carsim_format: int
    settings: StudySettings
    fingerprint: str
    input: TripInput | None
    foresight: ForesightFleet | None = None
    files: tuple[Annotated[str, StringConstraints(pattern=r"^[\w-]+\.\w+$")], ...]


class Folder:
    """A study on disk. Every write is atomic, and no file but our own is ever changed.

    A folder that is not `kept` is a temporary one, which the user never sees.
    """

    def __init__(self, path: Path, manifest: Manifest, kept: bool = True) -> None:
        self.path = path
        self.manifest = manifest
        self.kept = kept

    @property
    def resume_advice(self) -> str:
        """A sentence to follow the reason why the study stopped, if it can be resumed."""
        advice = f" Finished trials are kept in {self.path}; run the same command to resume."
        return advice if self.kept else ""

    @property
    def settings(self) -> StudySettings:
        return self.manifest.settings

    @classmethod
    def open(cls, path: Path) -> Self:
        """The study stored at `path`."""
        if not (path / MANIFEST).is_file():
            cause = f"it has no {MANIFEST}" if path.is_dir() else "there is no such folder"
            raise InputError(f"{path} is not a carsim output folder: {cause}")
        return cls(path, _read_manifest(path / MANIFEST))

    @classmethod
    def prepare(
        cls,
        path: Path,
        settings: StudySettings,
        trip_input: TripInput | None,
        outputs: Sequence[str],
        *,
        overwrite: bool,
        kept: bool,
    ) -> Self:
        """A folder ready for this study: new, resumed, or with `overwrite` emptied of our files."""
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; the outputs need a folder")
        old = cls.open(path) if (path / MANIFEST).is_file() else None
        _refuse_foreign(path, [MANIFEST, *outputs], old._own_names() if old else [])
        (path / "trials").mkdir(parents=True, exist_ok=True)
        foresight = None
        if old:
            same = old.manifest.fingerprint == settings.fingerprint
            if not same and not overwrite and old._trial_files():
                raise InputError(_conflict(path, old.settings.differences(settings)))
            old._remove_drafts()
            if overwrite or not same:
                old._remove_results()
            else:  # What this run does not ask for again is kept.
                outputs = list(dict.fromkeys([*old.manifest.files, *outputs]))
                foresight = old.manifest.foresight
        manifest = Manifest(
            carsim_format=FORMAT,
            settings=settings,
            fingerprint=settings.fingerprint,
            input=trip_input,
            foresight=foresight,
            files=tuple(outputs),
        )
        folder = cls(path, manifest, kept)
        folder._write_manifest()
        return folder

    def claim(self, outputs: Sequence[str]) -> None:
        """Add to our files the outputs that the release which made this folder did not write."""
        _refuse_foreign(self.path, outputs, self._own_names())
        if new := [name for name in outputs if name not in self.manifest.files]:
            self.manifest = self.manifest.model_copy(update={"files": (*self.manifest.files, *new)})
            self._write_manifest()

    @contextmanager
    def write(self, name: str) -> Iterator[BinaryIO]:
        """Replace one of our outputs."""
        if name not in self._own_names():
            raise KeyError(f"{name} was not claimed")
        with atomic_write(self.path / name) as stream:
            yield stream

    def save_foresight(self, foresight: ForesightFleet) -> None:
        """Store the foresight fleet with the settings."""
        self.manifest = self.manifest.model_copy(update={"foresight": foresight})
        self._write_manifest()

    def present(self, changes: dict[str, Any]) -> None:
        """Store other units or costs."""
        if changes:
            settings = self.settings.model_copy(update=changes)
            settings.check_costs()
            self.manifest = self.manifest.model_copy(update={"settings": settings})
            self._write_manifest()

    def save_streets(self, streets: Streets) -> None:
        """Store the streets for the maps."""
        with self.write(STREETS_FILE) as stream:
            stream.write(archive.pack(streets._asdict()))

    def find_streets(self) -> Streets | None:
        """The stored streets, or None on the grid and if their file is missing or damaged."""
        arrays = archive.read(self.path / STREETS_FILE) if self.settings.network else None
        return Streets(**arrays) if arrays else None

    def save(self, trial: Trial, outcome: Outcome) -> None:
        """Store a finished trial."""
        arrays = outcome.to_arrays() | {"fingerprint": np.array(self.manifest.fingerprint)}
        with atomic_write(self._trial_path(trial)) as stream:
            stream.write(archive.pack(arrays))

    def find(self, trial: Trial) -> Outcome | None:
        """A stored trial, or None if it is missing, damaged, incomplete or from another study."""
        arrays = archive.read(self._trial_path(trial))
        if arrays is None or arrays.get("fingerprint") != self.manifest.fingerprint:
            return None
        outcome = Outcome.from_arrays(arrays)
        return None if trial.keep_trips and outcome.trips is None else outcome

    def load(self, trial: Trial) -> Outcome:
        """A trial that must be there."""
        outcome = self.find(trial)
        if outcome is None:
            raise InputError(
                f"the study in {self.path} is unfinished: {self._trial_path(trial).name} is missing"
                f" or damaged; run its `carsim {self.settings.command}` command, or its script,"
                " again to resume"
            )
        return outcome

    def _trial_path(self, trial: Trial) -> Path:
        # The position tells apart policies whose names differ only in what a slug drops.
        policy = f"{self.settings.policies.index(trial.policy)}-{slug(trial.policy)}"
        filmed = "_filmed" if trial.filmed else ""
        return self.path / "trials" / f"{policy}_fleet{trial.fleet}_trial{trial.number}{filmed}.npz"

    def _trial_files(self) -> list[Path]:
        return [path for path in self.path.glob("trials/*") if _TRIAL_FILE.fullmatch(path.name)]

    def _own_names(self) -> list[str]:
        return [MANIFEST, *self.manifest.files]

    def _write_manifest(self) -> None:
        with self.write(MANIFEST) as stream:
            stream.write(json.dumps(self.manifest.model_dump(mode="json"), indent=2).encode())

    def _remove_results(self) -> None:
        for path in [*(self.path / name for name in self.manifest.files), *self._trial_files()]:
            path.unlink(missing_ok=True)

    def _remove_drafts(self) -> None:
        """Delete the half-written files of a process that was killed."""
        for path in [*self.path.glob(".*.tmp"), *self.path.glob("trials/.*.tmp")]:
            draft = _DRAFT.fullmatch(path.name)
            target = draft["target"] if draft else ""
            if target in self._own_names() or _TRIAL_FILE.fullmatch(target):
                path.unlink(missing_ok=True)


def default_path(settings: StudySettings) -> Path:
    """Where a command without `--out` writes: other settings get another folder."""
    parts = [settings.command, slug(settings.name), settings.fingerprint[:8]]
    return DEFAULT_PARENT / "-".join(filter(None, parts))


def _read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(path.read_bytes())
        if content["carsim_format"] > FORMAT:
            raise InputError(
                f"{path} has format {content['carsim_format']} and this carsim reads up to"
                f" format {FORMAT}: upgrade it"
            )
        return Manifest.model_validate(content)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError):
        raise InputError(
            f"{path} is damaged or was not written by carsim: move it or choose another folder"
        ) from None


def _refuse_foreign(path: Path, wanted: Sequence[str], ours: Sequence[str]) -> None:
    if foreign := [name for name in wanted if name not in ours and os.path.lexists(path / name)]:
        raise InputError(
            f"{path} holds {', '.join(foreign)}, which carsim did not write and will not replace:"
            " choose another folder"
        )


def _conflict(path: Path, differences: list[str]) -> str:
    shown = "; ".join(differences[:3]) + ("; and more" if len(differences) > 3 else "")
    return (
        f"{path} holds results for other settings ({shown}):"
        " choose another folder, or replace them with --overwrite (in Python, overwrite=True)"
    )
