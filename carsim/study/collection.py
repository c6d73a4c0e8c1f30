"""The folder of a sweep or of a comparison: several studies, and outputs on them all."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict

from carsim.errors import InputError
from carsim.study.costs import Costs, UnitName
from carsim.study.files import COLLECTION_MANIFEST, FORMAT, Listing, OwnFiles, default_path
from carsim.study.folder import Folder
from carsim.study.plan import Stored, checksum
from carsim.study.variation import Setting

MAX_COMPARED = 50


class Member(Stored):
    """One study, by its path from the collection's folder, and what a sweep set in it."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    path: str
    setting: Setting


class CollectionManifest(Listing):
    """The content of `studies.json`. Its units and costs, if any, override those of the studies."""

    command: Literal["sweep", "compare"]
    members: tuple[Member, ...]
    units: UnitName | None = None
    costs: Costs | None = None


class Collection(OwnFiles[CollectionManifest]):
    """A sweep or a comparison on disk."""

    MANIFEST, MODEL = COLLECTION_MANIFEST, CollectionManifest

    @classmethod
    def earlier(cls, path: Path, command: str, outputs: Sequence[str]) -> Self | None:
        """What the same command stored at `path` before. Anything else there is refused."""
        old = cls.previous(path, outputs)
        if old and old.manifest.command != command:
            raise InputError(
                f"{path} was written by `carsim {old.manifest.command}`: choose another folder"
            )
        return old

    @classmethod
    def create(cls, path: Path, outputs: Sequence[str], kept: bool = True, **content: Any) -> Self:
        """Store a manifest with these fields, in place of any earlier one."""
        manifest = CollectionManifest(carsim_format=FORMAT, files=tuple(outputs), **content)
        collection = cls(path, manifest, kept)
        path.mkdir(parents=True, exist_ok=True)
        collection.remove_drafts()
        collection.update()
        return collection

    def path_of(self, member: Member) -> Path:
        """Where a study lies."""
        return self.path / member.path

    def has_begun(self, member: Member) -> bool:
        """Whether a study has a folder. A sweep may have been stopped before it made them all."""
        return (self.path_of(member) / Folder.MANIFEST).is_file()

    def study(self, member: Member) -> Folder:
        """A study, as this collection shows it."""
        shown = {key: getattr(self.manifest, key) for key in ("units", "costs")}
        given = {key: value for key, value in shown.items() if value is not None}
        return Folder.open(self.path_of(member)).showing(given)

    def present(self, presentation: dict[str, Any]) -> None:
        """Store other units or costs, if they suit every study."""
        if presentation:
            for member in filter(self.has_begun, self.manifest.members):
                self.study(member).showing(presentation)
            self.update(**presentation)


def comparison_of(
    paths: Sequence[Path], out: Path | None, outputs: Sequence[str], presentation: dict[str, Any]
) -> Collection:
    """The folder for a comparison of stored studies, which are only read."""
    if not 2 <= len(paths) <= MAX_COMPARED:
        raise InputError(f"give from 2 to {MAX_COMPARED} studies to compare, not {len(paths)}")
    studies = [Folder.open(path).showing(presentation) for path in paths]
    places = [path.resolve() for path in paths]
    if twice := [path for path in paths if places.count(path.resolve()) > 1]:
        raise InputError(f"{twice[0]} is given twice")
    if len({each.settings.costs.currency for each in studies if each.settings.costs}) > 1:
        raise InputError("the studies' costs are in different currencies: give --costs for all")
    presentation = {"units": studies[0].settings.units} | presentation
    out = out or default_path("compare", studies[0].settings.name, checksum(list(map(str, places))))
    Collection.earlier(out, "compare", outputs)
    members = [Member(path=_path_from(out.resolve(), place), setting={}) for place in places]
    return Collection.create(out, outputs, command="compare", members=members, **presentation)


def _path_from(start: Path, goal: Path) -> str:
    """A relative path lets the folders be moved together. There is none between two drives."""
    return (Path(os.path.relpath(goal, start)) if start.drive == goal.drive else goal).as_posix()
