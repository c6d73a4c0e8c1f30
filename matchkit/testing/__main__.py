"""Run the conformance suite on a registered backend."""

import argparse

from matchkit.errors import MatchkitError
from matchkit.testing import check_backend

parser = argparse.ArgumentParser("python -m matchkit.testing", description=__doc__)
parser.add_argument("backend", help="the name under which the backend is registered")
parser.add_argument("--examples", type=int, default=70, help="how many tiny problems")
options = parser.parse_args()
name = options.backend
try:
    check_backend(name, examples=options.examples)
except MatchkitError as error:
    parser.error(str(error))
except AssertionError as failure:
    parser.exit(1, f"{name} fails: {failure}\n")
parser.exit(0, f"{name} conforms\n")
