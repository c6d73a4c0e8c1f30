"""The options of `matchkit solve` for quotas and for pairs, as the library takes them."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from matchkit import Quota
from matchkit.cli.numbers import TABLES, Members, is_file, labels_of, number, texts_of
from matchkit.console import say
from matchkit.errors import InputError
from matchkit.problem import Problem
from matchkit.problem.options import NOUNS

_KEY = re.compile(r"(?:^|[,;\s]+)(rows|cols|at[-_]least|at[-_]most)\s*=\s*")
_EXAMPLE = "rows=each,cols=institution,at-most=1"

Pair = tuple[Hashable, Hashable]


def rule_options(members: Members, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for those of the rules that were given."""
    problem, found = members.problem, dict[str, Any]()
    if options["quota"]:
        found["quotas"] = [_quota(text, members) for text in options["quota"]]
    if options["fixed"]:
        found["fixed"] = [pair for text in options["fixed"] for pair in _fixed(text, problem)]
    if options["previous"] is not None:
        found["previous"] = _previous(options["previous"], problem)
    if options["change_cost"] is not None:
        if options["previous"] is None:
            raise InputError("--change-cost needs --previous")
        found["change_cost"] = number(options["change_cost"], "--change-cost")
    if options["may_close"]:
        if "col_minimum" not in members.numbers:
            raise InputError("--may-close needs --col-minimum, below which a column closes")
        found["may_close"] = True
    if options["per"]:
        found["per"] = str(options["per"])
    if options["time_limit"] is not None:
        found["time_limit"] = options["time_limit"]
    return found


def typed_pair(text: str, problem: Problem, option: str) -> Pair:
    """The pair that is typed as ROW,COL. Either label may have commas of its own."""
    from matchkit.io.costs.per_label import label_key

    rows, cols = _by_text(problem)
    splits = [
        (label_key(text[: comma.start()].strip()), label_key(text[comma.end() :].strip()))
        for comma in re.finditer(",", text)
    ]
    if not splits:
        raise InputError(f"{option} takes ROW,COL, not {text!r}")
    row, col = max(splits, key=lambda pair: (pair[0] in rows) + (pair[1] in cols))
    return _known((row, col, option), rows, cols)


def _by_text(problem: Problem) -> list[dict[str, Hashable]]:
    from matchkit.io.costs.per_label import label_key

    return [{label_key(str(label)): label for label in labels_of(problem, side)} for side in (0, 1)]


def _known(
    listed: tuple[str, str, str], rows: dict[str, Hashable], cols: dict[str, Hashable]
) -> Pair:
    for side, known in enumerate((rows, cols)):
        if listed[side] not in known:
            raise InputError(f"{listed[2]}: {listed[side]!r} is not a {NOUNS[side]} of the costs")
    return rows[listed[0]], cols[listed[1]]


def _fixed(text: str, problem: Problem) -> list[Pair]:
    from matchkit.io.costs.pairs import read_pairs

    if "," in text and not is_file(text):
        return [typed_pair(text, problem, "--fixed")]
    rows, cols = _by_text(problem)
    pairs = [_known(listed, rows, cols) for listed in read_pairs(text, rows, cols)]
    say(f"Read {len(pairs):,} fixed pair{'s' * (len(pairs) != 1)} from {text}.")
    return pairs


def _previous(file: str, problem: Problem) -> list[Pair]:
    """The file's pairs. A label that the costs no longer have stays as it is typed."""
    from matchkit.io.costs.pairs import read_pairs

    rows, cols = _by_text(problem)
    listed = read_pairs(file, rows, cols)
    if listed and not any(row in rows and col in cols for row, col, _ in listed):
        _known(listed[0], rows, cols)
    return [(rows.get(row, row), cols.get(col, col)) for row, col, _ in listed]


def _quota(text: str, members: Members) -> Quota:
    name = f"--quota {text}"
    before, *parts = _KEY.split(text.strip())
    given = {
        key.replace("-", "_"): value for key, value in zip(parts[::2], parts[1::2], strict=True)
    }
    if before or 2 * len(given) != len(parts) or not given.keys() - set(TABLES):
        raise InputError(
            f"--quota takes rows=, cols=, and at-least= or at-most=, as in {_EXAMPLE}; not {text!r}"
        )
    groups = [
        _groups(given.pop(key, "all"), side, members, name) for side, key in enumerate(TABLES)
    ]
    bounds = {key: _bound(value, groups, members, name) for key, value in given.items()}
    return Quota(groups[0], groups[1], **bounds, name=name)


def _groups(text: str, side: int, members: Members, name: str) -> Any:
    from matchkit.io.costs.grid import in_one_spelling

    if text in ("each", "all"):
        return "each" if text == "each" else None
    if (found := members.attribute(side, text)) is None:
        choices = ", ".join(["each", "all", *members.headings(side)])
        raise InputError(
            f"{name}: the {NOUNS[side]}s have no attribute {text!r}; choose from {choices}, or "
            f"give a table of them with --{TABLES[side]}"
        )
    table, column = found
    cells, respelt = in_one_spelling(table.texts(column, texts_of(members.problem, side)))
    if respelt:
        say(f"Read {text!r} of {table.name}, {respelt}.")
    return [cell or None for cell in cells]


def _bound(text: str, groups: list[Any], members: Members, name: str) -> Any:
    """One number, or a number for each group: as typed, in an attribute, or in a file."""
    from matchkit.io.costs.per_label import PerLabel

    if re.fullmatch(r"[-+]?[0-9.]+|inf", text):
        return number(text, name)
    keyed = [side for side in (0, 1) if isinstance(groups[side], list)]
    keyed = keyed or [side for side in (0, 1) if groups[side] == "each"]
    if len(keyed) != 1:
        raise InputError(f"{name}: {text!r} must be one number, unless just one side has groups")
    side, problem = keyed[0], members.problem
    of_members = list(labels_of(problem, side)) if groups[side] == "each" else groups[side]
    group_of = {str(group): group for group in of_members if group is not None}
    if found := members.attribute(side, text):
        texts = texts_of(problem, side)
        counted = [at for at, group in enumerate(of_members) if group is not None]
        bounds: dict[Hashable, float] = {}
        for at, bound in zip(
            counted, found[0].numbers(found[1], [texts[at] for at in counted]), strict=True
        ):
            if bounds.setdefault(of_members[at], bound) != bound:
                raise InputError(f"{name}: {text!r} differs within the group {of_members[at]!r}")
        return bounds
    if is_file(text):
        table = PerLabel(text, list(group_of))
        column = table.column_for("capacity", is_required=True) or 0
        return dict(zip(group_of.values(), table.numbers(column, list(group_of)), strict=True))
    items = [item.rpartition(":") for item in re.split("[,;]", text)]
    if not all(colon for _, colon, _ in items):
        raise InputError(f"{name}: {text!r} is not a number, GROUP:N, an attribute or a file")
    return {group_of.get(key.strip(), key): number(bound, name) for key, _, bound in items}
