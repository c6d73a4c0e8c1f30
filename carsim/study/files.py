"""A folder with a manifest, which lists the files that are ours to replace."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, BinaryIO, ClassVar, Generic, Self, TypeVar

from pydantic import StringConstraints, ValidationError

from carsim.errors import InputError
from carsim.study.plan import Stored, slug
from matchkit.io import atomic_write

FORMAT = 1
STUDY_MANIFEST, COLLECTION_MANIFEST = "study.json", "studies.json"
DEFAULT_PARENT = Path("carsim-results")

_DRAFT = re.compile(r"\.(?P<target>.+)\.[0-9a-f]{8}\.tmp")


class Listing(Stored):
    """What every manifest has. `files` are the outputs that we may replace or delete."""

    carsim_format: int
    files: tuple[Annotated[str, StringConstraints(pattern=r"^[\w-]+\.\w+$")], ...]


M = TypeVar("M", bound=Listing)


class OwnFiles(Generic[M]):
    """Every write is atomic, and no file but our own is ever changed.

    A folder that is not `kept` is a temporary one, which the user never sees.
    """

    MANIFEST: ClassVar[str]
    MODEL: ClassVar[type[Listing]]

    def __init__(self, path: Path, manifest: M, kept: bool = True) -> None:
        self.path = path
        self.manifest = manifest
        self.kept = kept

    @property
    def resume_advice(self) -> str:
        """A sentence to follow the reason why the trials stopped, if they can be resumed."""
        advice = f" Finished trials are kept in {self.path}; run the same command to resume."
        return advice if self.kept else ""

    @classmethod
    def open(cls, path: Path) -> Self:
        """What is stored at `path`."""
        if not (path / cls.MANIFEST).is_file():
            cls._refuse_other_kind(path)
            cause = f"it has no {cls.MANIFEST}" if path.is_dir() else "there is no such folder"
            raise InputError(f"{path} is not a carsim output folder: {cause}")
        return cls(path, _read_manifest(path / cls.MANIFEST, cls.MODEL))

    @classmethod
    def previous(cls, path: Path, outputs: Sequence[str]) -> Self | None:
        """What `path` holds from an earlier run, once it is clear that `outputs` may go there."""
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; the outputs need a folder")
        cls._refuse_other_kind(path)
        old = cls.open(path) if (path / cls.MANIFEST).is_file() else None
        _refuse_foreign(path, [cls.MANIFEST, *outputs], old._own_names() if old else [])
        return old

    def claim(self, outputs: Sequence[str]) -> None:
        """Add to our files those of these outputs that are not among them yet."""
        _refuse_foreign(self.path, outputs, self._own_names())
        if new := [name for name in outputs if name not in self.manifest.files]:
            self.update(files=(*self.manifest.files, *new))

    def update(self, **changes: Any) -> None:
        """Store the manifest, with these fields changed."""
        self.manifest = self.manifest.model_copy(update=changes)
        with self.write(self.MANIFEST) as stream:
            stream.write(json.dumps(self.manifest.model_dump(mode="json"), indent=2).encode())

    @contextmanager
    def write(self, name: str) -> Iterator[BinaryIO]:
        """Replace one of our outputs."""
        if name not in self._own_names():
            raise KeyError(f"{name} was not claimed")
        with atomic_write(self.path / name) as stream:
            yield stream

    def remove_outputs(self) -> None:
        """Delete the files that the manifest lists."""
        for name in self.manifest.files:
            (self.path / name).unlink(missing_ok=True)

    def remove_drafts(self) -> None:
        """Delete the half-written files of a process that was killed."""
        for path in [*self.path.glob(".*.tmp"), *self.path.glob("trials/.*.tmp")]:
            if (draft := _DRAFT.fullmatch(path.name)) and self._is_ours(draft["target"]):
                path.unlink(missing_ok=True)

    def _is_ours(self, name: str) -> bool:
        return name in self._own_names()

    def _own_names(self) -> list[str]:
        return [self.MANIFEST, *self.manifest.files]

    @classmethod
    def _refuse_other_kind(cls, path: Path) -> None:
        kinds = {
            STUDY_MANIFEST: "a single study: choose another folder",
            COLLECTION_MANIFEST: "a sweep or a comparison, not one study; a sweep's studies are the"
            f" folders in {path / 'settings'}",
        }
        for name, kind in kinds.items():
            if (path / name).is_file() and not (path / cls.MANIFEST).is_file():
                raise InputError(f"{path} holds {kind}")


def default_path(command: str, name: str, digest: str) -> Path:
    """Where a command without `--out` writes. Other settings have another digest."""
    return DEFAULT_PARENT / "-".join(filter(None, [command, slug(name), digest[:8]]))


def conflict(path: Path, differences: list[str]) -> InputError:
    """The error for a folder that holds the trials of other settings."""
    shown = "; ".join(differences[:3]) + ("; and more" if len(differences) > 3 else "")
    return InputError(
        f"{path} holds results for other settings ({shown}):"
        " choose another folder, or replace them with --overwrite (in Python, overwrite=True)"
    )


def _read_manifest(path: Path, model: type[Listing]) -> Any:
    try:
        content = json.loads(path.read_bytes())
        if content["carsim_format"] > FORMAT:
            raise InputError(
                f"{path} has format {content['carsim_format']} and this carsim reads up to"
                f" format {FORMAT}: upgrade it"
            )
        return model.model_validate(content)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError):
        raise InputError(
            f"{path} is damaged or was not written by carsim: move it or choose another folder"
        ) from None


def _refuse_foreign(path: Path, wanted: Sequence[str], ours: Sequence[str]) -> None:
    if foreign := [name for name in wanted if name not in ours and os.path.lexists(path / name)]:
        raise InputError(
            f"{path} holds {', '.join(foreign)}, which carsim did not write and will not replace:"
            " choose another folder"
        )
