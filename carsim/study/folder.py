"""A study's output folder, and the trials stored in it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from carsim.study import archive
from carsim.study.errors import UnfinishedError
from carsim.study.files import FORMAT, STUDY_MANIFEST, Listing, OwnFiles, conflict
from carsim.study.ground import Ground
from carsim.study.outcome import Outcome
from carsim.study.plan import ForesightFleet, StudySettings, Trial, TripInput, slug
from carsim.study.streets import STREETS_FILE, Streets
from matchkit.io import atomic_write

_TRIAL_FILE = re.compile(r"[a-z0-9+-]*_fleet\d+_trial\d+(_filmed)?\.npz")


class Manifest(Listing):
    """The content of `study.json`.

    Attributes:
        ground: Where and when a replay took place.
        unshared_digest: For a replay, the checksum that its trips would have with one seat.
    """

    settings: StudySettings
    fingerprint: str
    input: TripInput | None
    foresight: ForesightFleet | None = None
    ground: Ground | None = None
    unshared_digest: str | None = None


class Folder(OwnFiles[Manifest]):
    """A study on disk."""

    MANIFEST, MODEL = STUDY_MANIFEST, Manifest

    @property
    def settings(self) -> StudySettings:
        return self.manifest.settings

    @classmethod
    def prepare(
        cls,
        path: Path,
        settings: StudySettings,
        outputs: Sequence[str],
        *,
        overwrite: bool,
        kept: bool,
        **facts: Any,
    ) -> Self:
        """A folder ready for this study: new, resumed, or with `overwrite` emptied of our files.

        `facts` are the manifest's fields that describe the world.
        """
        old = cls.previous(path, outputs)
        (path / "trials").mkdir(parents=True, exist_ok=True)
        foresight = None
        if old:
            same = old.manifest.fingerprint == settings.fingerprint
            if not same and not overwrite and old.has_trials:
                raise conflict(path, old.settings.differences(settings))
            old.remove_drafts()
            if overwrite or not same:
                old._remove_results()
            else:  # What this run does not ask for again is kept.
                outputs = list(dict.fromkeys([*old.manifest.files, *outputs]))
                foresight = old.manifest.foresight
        manifest = Manifest(
            carsim_format=FORMAT,
            settings=settings,
            fingerprint=settings.fingerprint,
            foresight=foresight,
            files=tuple(outputs),
            **facts,
        )
        folder = cls(path, manifest, kept)
        folder.update()
        return folder

    @property
    def has_trials(self) -> bool:
        return bool(self._trial_files())

    def showing(self, presentation: dict[str, Any]) -> Self:
        """The same study with other units or costs, which are not stored until `update`."""
        settings = self.settings.model_copy(update=presentation)
        settings.check_costs()
        return type(self)(
            self.path, self.manifest.model_copy(update={"settings": settings}), self.kept
        )

    def remove(self) -> None:
        """Delete the whole study. The folder stays if it also holds files that are not ours."""
        self.remove_drafts()
        self._remove_results()
        (self.path / self.MANIFEST).unlink()
        for path in self.path / "trials", self.path:
            with suppress(OSError):
                path.rmdir()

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
            raise UnfinishedError(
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

    def _is_ours(self, name: str) -> bool:
        return super()._is_ours(name) or bool(_TRIAL_FILE.fullmatch(name))

    def _remove_results(self) -> None:
        self.remove_outputs()
        for path in self._trial_files():
            path.unlink(missing_ok=True)
