"""Matching in general graphs, where anyone may be paired with anyone."""

from matchkit.general.api import pair_up
from matchkit.general.pairing import Pairing

__all__ = ["Pairing", "pair_up"]
