"""Distances as people read them. What a study stores is always in miles."""

import re
from typing import Any, NamedTuple

from carsim.model.service import KM_PER_MILE

_NUMBER = r"\d[\d,]*(?:\.\d+)?"
# A quantity or a range in miles or mph. Quoted text is matched first, since it is the user's own.
_QUANTITY = re.compile(
    rf"""(?<!\w)'[^']*'|"[^"]*"|(?<![\w.])(?:(?P<low>{_NUMBER}) to )?(?P<high>{_NUMBER})"""
    r" (?P<unit>miles?|mph)\b(?!\.\w)"
)


class Units(NamedTuple):
    """A unit of distance, by the name that `--units` takes, and its unit of speed."""

    name: str
    speed: str
    per_mile: float

    def of(self, miles: Any) -> Any:
        """A distance in miles or a speed in mph, or an array of them, in these units."""
        return miles * self.per_mile

    def restated(self, text: str) -> str:
        """A sentence of ours with its quantities, such as "12.5 mph", in these units.

        Notes are stored with a study in miles, so its report can be written again in any units.
        """

        def converted(match: re.Match[str]) -> str:
            if not match["unit"]:
                return match[0]
            numbers = [float(each.replace(",", "")) for each in match.group("low", "high") if each]
            unit = self.speed if match["unit"] == "mph" else self.name
            return f"{' to '.join(map(self.rounded, numbers))} {unit}"

        return text if self == MILES else _QUANTITY.sub(converted, text)

    def rounded(self, miles: float) -> str:
        """The number in these units, to three figures or to a whole number."""
        value = self.of(miles)
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


MILES = Units("miles", "mph", 1.0)
UNITS = {each.name: each for each in (MILES, Units("km", "km/h", KM_PER_MILE))}
