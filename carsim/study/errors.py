"""The errors of a study that cannot go on."""

from carsim.errors import CarsimError, InputError


class StudyError(CarsimError):
    """A study stopped for a reason other than its input, such as a lost worker or a full disk."""


class UnfinishedError(InputError):
    """A stored study lacks a trial that is needed."""
