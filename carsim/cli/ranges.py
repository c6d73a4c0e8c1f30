"""Lists and ranges of values, which `carsim sweep` takes wherever other commands take a number."""

import copy
import functools
import inspect
import math
from collections.abc import Callable
from decimal import Decimal, DecimalException
from typing import Annotated, Any, get_args

from carsim.cli.options import ServiceOptions, TripOptions
from carsim.errors import InputError
from carsim.study.limits import MAX_COMBINATIONS

_WORDS = {"true": True, "false": False}


def with_ranges(command: Callable[..., None]) -> Callable[..., None]:
    """Let each number of the fleet, the service and the trips be text, which is added to `vary`."""
    names = {"fleet", *vars(ServiceOptions()), *vars(TripOptions())}
    parameters = dict(inspect.signature(command).parameters)
    ranged = [
        name
        for name, parameter in parameters.items()
        if name in names and type_of(parameter.annotation) in (int, float)
    ]
    for name in ranged:
        option = copy.copy(get_args(parameters[name].annotation)[1])
        option.metavar = f"{option.metavar},..."
        parameters[name] = parameters[name].replace(annotation=Annotated[str | None, option])

    @functools.wraps(command)
    def with_text(**values: Any) -> None:
        given = [f"{name}={values[name]}" for name in ranged if values[name] is not None]
        command(**values | dict.fromkeys(ranged) | {"vary": given + (values["vary"] or [])})

    with_text.__signature__ = inspect.Signature([*parameters.values()])  # type: ignore[attr-defined]
    with_text.__annotations__ = {name: each.annotation for name, each in parameters.items()}
    return with_text


def type_of(annotation: Any) -> Any:
    """The type T of an option that is declared as `Annotated[T | None, ...]`."""
    declared = get_args(annotation)[0]
    return (get_args(declared) or [declared])[0]


def read_grid(items: list[str], name_of: Callable[[str], str]) -> dict[str, list[Any]]:
    """The values of each setting, from items such as "fleet=40:120:10" or "seats=4,6,8"."""
    grid = {}
    for item in items:
        key, equals, text = item.partition("=")
        if not equals:
            raise InputError(f"--vary should be like fleet.patience_minutes=10,20, not {item!r}")
        if (name := name_of(key)) in grid:
            raise InputError(f"the sweep is given {name} twice; list its values as in 4,6,8")
        grid[name] = [value for part in text.split(",") for value in _values(name, part.strip())]
    return grid


def _values(name: str, text: str) -> list[Any]:
    """A single value, or those of a range FIRST:LAST[:STEP], which includes its end."""
    if not text:
        raise InputError(f"{name} has an empty value; write a list as 4,6,8, with no spaces")
    try:
        # Decimals add up exactly, so that 0.1:0.3:0.1 ends at 0.3.
        numbers = [Decimal(part) for part in text.split(":")]
    except DecimalException:
        return [_WORDS.get(text.lower(), text)]
    if len(numbers) == 1:
        return [_plain(numbers[0])]
    first, last, step, *more = [*numbers, Decimal(1)][: max(len(numbers), 3)]
    if more or not all(map(_is_finite, numbers)) or float(step) <= 0 or last < first:
        raise InputError(
            f"{name}={text} is no range: write FIRST:LAST:STEP with a step above 0, as in 40:120:10"
        )
    if (last - first) / step >= MAX_COMBINATIONS:
        raise InputError(
            f"{name}={text} has over {MAX_COMBINATIONS:,} values, the limit: use a larger step"
        )
    return [_plain(first + index * step) for index in range(int((last - first) // step) + 1)]


def _is_finite(number: Decimal) -> bool:
    return number.is_finite() and math.isfinite(number)


def _plain(number: Decimal) -> int | float:
    value = math.nan if number.is_nan() else float(number)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
