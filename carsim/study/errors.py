"""The error for a study that cannot go on."""

from carsim.errors import CarsimError


class StudyError(CarsimError):
    """A study stopped for a reason other than its input, such as a lost worker or a full disk."""
