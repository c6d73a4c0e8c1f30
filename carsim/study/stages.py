"""The stages of a study: the search for fleets if it has a target, then the comparison."""

from collections.abc import Callable, Sequence

from carsim.study.folder import Folder
from carsim.study.plan import Trial, comparison_trials
from carsim.study.results import Results
from carsim.study.sizing import Sizing, size_fleets

Run = Callable[[Sequence[Trial]], None]


def run_stages(folder: Folder, run: Run = lambda trials: None) -> tuple[Results, dict[str, Sizing]]:
    """Have `run` store each trial that the study needs. Without it, use those already stored."""
    fleets, sizings = chosen_fleets(folder, run)
    run(comparison_trials(fleets, folder.settings))
    return Results.load(folder, fleets), sizings


def chosen_fleets(
    folder: Folder, run: Run = lambda trials: None
) -> tuple[dict[str, int], dict[str, Sizing]]:
    """The fleet with which each policy is compared, and the search for it if there was one."""
    settings = folder.settings
    sizings = size_fleets(folder, settings.target, run) if settings.target else {}
    fleets = {
        policy: sizings[policy].chosen.fleet if sizings else settings.fleet
        for policy in settings.policies
    }
    return fleets, sizings
