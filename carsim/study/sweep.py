"""A sweep: a study for each combination of some settings, each in a folder of its own.

A study's folder is named after its fingerprint. So a sweep with more values finds the trials of
the combinations that it has in common with an earlier one, and each study can be opened alone.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from carsim.errors import InputError, check_whole
from carsim.model.world import World
from carsim.study.collection import Collection, Member
from carsim.study.design import Design
from carsim.study.files import STUDY_MANIFEST, conflict, default_path
from carsim.study.folder import Folder
from carsim.study.limits import MAX_SWEEP_TRIALS, MAX_TRIALS
from carsim.study.plan import Question, StudySettings, checksum, comparison_trials, varied_keys
from carsim.study.policies import Policies, named_policies
from carsim.study.runner import Job
from carsim.study.streets import STREETS_FILE
from carsim.study.variation import Setting, combinations, is_argument, worlds_of

STUDIES = "settings"
# The size and the seats may always change within a sweep's folder, and these keys follow them.
_ALWAYS_FREE = ("fleet", "scenario.fleet.size", "scenario.fleet.seats")


@dataclass(frozen=True)
class Sweep:
    """The combinations, and the study of each."""

    settings: list[Setting]
    designs: list[Design]

    @classmethod
    def of(
        cls,
        source: World | Callable[..., World],
        policies: Policies,
        vary: Mapping[str, Any],
        reading: dict[str, Any] | None = None,
        *,
        trials: int,
        **arguments: Any,
    ) -> Self:
        """Every study is checked here, before any trial runs. The arguments are `run_sweep`'s."""
        settings, named = combinations(vary), named_policies(policies)
        check_whole("trials", trials, 1, MAX_TRIALS)
        if (total := len(settings) * len(named) * trials) > MAX_SWEEP_TRIALS:
            raise InputError(
                f"the sweep has {total:,} trials ({len(settings):,} combinations × {len(named)}"
                f" policies × {trials:,}), and the limit is {MAX_SWEEP_TRIALS:,}"
            )
        designs = []
        for setting, world in zip(settings, worlds_of(source, settings), strict=True):
            read_with = {key: value for key, value in setting.items() if is_argument(key)}
            question = Question("sweep", reading=(reading or {}) | read_with)
            designs.append(Design.of(world, named, question, trials=trials, **arguments))
        return cls(settings, designs)

    @property
    def default_path(self) -> Path:
        """Where the command writes without `--out`. It stays the same as ranges are widened."""
        first, free = self.designs[0].settings, _free_keys(self._studies())
        fixed = {key: value for key, value in first.flat().items() if key not in free}
        return default_path("sweep", first.name, checksum(fixed))

    def prepare(
        self, path: Path, outputs: Sequence[str], overwrite: bool, kept: bool
    ) -> tuple[Collection, list[Job]]:
        """The sweep's folder, and its trials number by number, so that a stopped one is paired."""
        if old := Collection.earlier(path, "sweep", outputs):
            self._take_over(old, overwrite)
        names = [f"{STUDIES}/{_folder_name(settings)}" for settings in self._studies()]
        members = [
            Member(path=name, setting=setting)
            for name, setting in zip(names, self.settings, strict=True)
        ]
        collection = Collection.create(path, outputs, kept, command="sweep", members=members)
        jobs = []
        # Two combinations may come to the same study, which then runs once.
        for name, design in dict(zip(names, self.designs, strict=True)).items():
            settings = design.settings
            files = [STREETS_FILE] if settings.network else []
            folder = design.prepare(path / name, files, overwrite=False, kept=kept)
            trials = comparison_trials(dict.fromkeys(settings.policies, settings.fleet), settings)
            jobs += [Job(folder, design.tasks, trial) for trial in trials]
        return collection, sorted(jobs, key=lambda job: job.trial.number)

    def _studies(self) -> list[StudySettings]:
        return [design.settings for design in self.designs]

    def _take_over(self, old: Collection, overwrite: bool) -> None:
        """Refuse a sweep that differs in a setting which neither varies, or delete it if told."""
        stored = [
            Folder.open(each.parent) for each in old.path.glob(f"{STUDIES}/*/{STUDY_MANIFEST}")
        ]
        if overwrite:
            for folder in stored:
                folder.remove()
        elif any(folder.has_trials for folder in stored):
            before, now = [folder.settings for folder in stored], self._studies()
            if differences := before[0].differences(now[0], _free_keys(before) | _free_keys(now)):
                raise conflict(old.path, differences)
        old.remove_outputs()


def _free_keys(studies: list[StudySettings]) -> set[str]:
    return {*_ALWAYS_FREE, *varied_keys(studies)}


def _folder_name(settings: StudySettings) -> str:
    return f"fleet{settings.fleet}-seats{settings.seats}-{settings.fingerprint[:12]}"
