"""Lying about one's location, and the cancellation fees that deter it."""

from carsim.analyses.incentives.lies import Outcome, best_lie, misreport
from carsim.analyses.incentives.survey import survey_lies

__all__ = ["Outcome", "best_lie", "misreport", "survey_lies"]
