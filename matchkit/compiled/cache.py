"""Keep compiled kernels on disk, in place of Numba's own cache.

Numba numbers its files and lists them in an index, so a failed write or a second process can leave
the index pointing at code for other types. It also ignores a folder that it cannot write to, and
code made on another processor. Here, a file is named after all that its code depends on, is written
in one step, and carries a digest. Nothing depends on a path, a time stamp or a user.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding as llvm

from matchkit.compiled.processors import Processor, machine_code

_DIGEST_SIZE = hashlib.sha256().digest_size
_VERSIONS = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), np.__version__
_COMPILER = numba.__version__, llvmlite.__version__
# These settings of Numba's change the code that it makes.
_SETTINGS = "OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML"


def attach_cache(compiled: Any) -> None:
    """Give a kernel this cache. It needs private parts of Numba; without them, Numba's is used."""
    with suppress(ImportError, AttributeError):
        if hasattr(compiled._cache, "load_overload"):
            compiled._cache = _Cache(compiled)
            return
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled.enable_caching()


def save_portable_copies(compiled: Any) -> str | None:
    """Cache a kernel's present signatures for other processors. Returns why not, if it fails."""
    cache = getattr(compiled, "_cache", None)
    if not isinstance(cache, _Cache):
        return f"Numba {numba.__version__} keeps a cache for this processor only"
    return next(filter(None, map(cache.save_portable, compiled.signatures)), None)


class _Cache:
    """The files of one kernel. Numba calls `load_overload`, `save_overload` and `flush`."""

    def __init__(self, compiled: Any) -> None:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys
        from numba.core.serialize import dumps

        self._reduce, self._rebuild = CompileResult._reduce, CompileResult._rebuild
        self._start_runtime, self._dumps = rtsys.initialize, dumps
        self._function = compiled.py_func
        self._processor = Processor(*compiled.targetctx.codegen().magic_tuple())
        self._beside_source = Path(self._function.__globals__["__file__"]).parent / "__pycache__"

    @property
    def cache_path(self) -> str:
        return str(list(self._folders())[-1])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel for these argument types, or None if it must be compiled."""
        with suppress(Exception):  # Unpickling may import anything, and so raise anything.
            if (found := self._read(signature, self._processor.kinds_it_runs())) is not None:
                needed_symbols, parts = found
                self._start_runtime(context)
                # Loading Numba's whole library would double the time that a new process takes.
                if not all(map(llvm.address_of_symbol, needed_symbols)):
                    context.refresh()
                return self._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a kernel that was just compiled. If that fails, the next process compiles too."""
        with suppress(Exception):
            if not (result.library.has_dynamic_globals or result.lifted):
                # Such code holds memory addresses, which would be wrong in another process.
                entry = _outside_symbols(result.library), self._reduce(result)
                self._write(signature, self._processor, entry)

    def flush(self) -> None:
        """Forget the kernel's files, when it is told to compile again."""
        for folder in self._folders():
            for path in folder.glob(f"{self._function.__name__}-*.nbc"):
                with suppress(OSError):
                    path.unlink()

    def save_portable(self, signature: Any) -> str | None:
        """Store a signature's code for other processors too. Returns why not, if that fails."""
        for processor in self._processor.portable_kinds():
            if self._read(signature, [processor]) is not None:
                continue
            if (found := self._read(signature, self._processor.kinds_it_runs())) is None:
                return "the cache could not be written; set NUMBA_CACHE_DIR to a folder with room"
            needed_symbols, ((name, kind, (_, bitcode)), function, *rest) = found
            entries = function.mangled_name, function.llvm_cpython_wrapper_name
            if (code := machine_code(bitcode, processor, entries)) is None:
                return "the code needs this processor; precompile with NUMBA_CPU_NAME=generic"
            parts = (name, kind, (code, bitcode)), function, *rest
            try:
                self._write(signature, processor, (needed_symbols, parts))
            except OSError as error:
                return f"the cache could not be written: {error.strerror}"
        return None

    def _read(self, signature: Any, processors: list[Processor]) -> Any:
        """The sound entry for the first of these processors that has one, or None."""
        for processor in processors:
            name = self._file_name(signature, processor)
            for folder in self._folders():
                with suppress(OSError):
                    content = (folder / name).read_bytes()
                    digest, pickled = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
                    if digest == _digest(name, pickled):
                        return pickle.loads(pickled)
        return None

    def _write(self, signature: Any, processor: Processor, entry: Any) -> None:
        name, pickled = self._file_name(signature, processor), self._dumps(entry)
        draft = _draft_in(Path(self.cache_path))
        try:
            draft.write_bytes(_digest(name, pickled) + pickled)
            draft.replace(draft.with_name(name))
        finally:
            draft.unlink(missing_ok=True)

    def _file_name(self, signature: Any, processor: Processor) -> str:
        function = self._function
        arguments, result = numba.core.sigutils.normalize_signature(signature)
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        key = (
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            self._dumps(captured) if captured else None,
            [_spelled_out(kind) for kind in (*arguments, result)],
            [getattr(numba.config, setting, None) for setting in _SETTINGS],
            (processor, _VERSIONS, _COMPILER),
        )
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    def _folders(self) -> Iterator[Path]:
        """The folders to read, in Numba's order, up to the first that can be written to."""
        for folder in _possible_folders(self._beside_source):
            yield folder
            with suppress(OSError):
                draft = _draft_in(folder)
                draft.touch()
                draft.unlink()
                return


def _possible_folders(beside_source: Path) -> Iterator[Path]:
    from numba.misc.appdirs import user_cache_dir

    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "matchkit")
    yield beside_source
    yield Path(user_cache_dir("numba", appauthor=False), "matchkit")


def _draft_in(folder: Path) -> Path:
    """A path that no other process or thread writes to."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{uuid.uuid4().hex}.tmp"


def _digest(name: str, pickled: bytes) -> bytes:
    return hashlib.sha256(name.encode() + pickled).digest()


def _spelled_out(kind: Any) -> object:
    """A Numba type, with the class and the fields of each named tuple in it."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    return named, getattr(named, "_fields", ()), [_spelled_out(member) for member in kind]


def _outside_symbols(library: Any) -> list[str]:
    """The functions and variables that a kernel's code expects to find in the process."""
    module = library._final_module
    declared = (
        each for each in (*module.functions, *module.global_variables) if each.is_declaration
    )
    return [each.name for each in declared if not each.name.startswith("llvm.")]
