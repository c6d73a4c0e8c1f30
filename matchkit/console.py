"""What the `matchkit` and `carsim` commands share: help, errors, exit status and notices."""

import inspect
import io
import logging
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from matchkit.compiled import is_interpreted, on_compile
from matchkit.errors import InputError, MatchkitError
from matchkit.extras import EXTRA_OF_PACKAGE, installed_version, is_installed, missing, require

__all__ = ["new_app", "printable", "run", "say"]

BAD_INPUT = 2
FAILURE = 1
INTERRUPTED = 130
_BAD_PATH = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


class _Command(TyperCommand):
    """A command whose docstring is wrapped to the terminal, and may end in `Examples:`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        text, _, examples = inspect.cleandoc(self.help or "").partition("\n\nExamples:\n")
        whole, self.help = self.help, re.sub(r"(?<=\S)\n(?=\S)", " ", text)
        _hide_types_of_flags(self.get_params(ctx))
        try:
            super().format_help(ctx, formatter)
        finally:
            self.help = whole
        if examples:  # They are printed unwrapped, so that they can be copied.
            typer.echo(f" Examples:\n{examples}")


class _Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types_of_flags(self.get_params(ctx))
        super().format_help(ctx, formatter)


class _App(typer.Typer):
    def command(self, *args: Any, **settings: Any) -> Any:
        return super().command(*args, **{"cls": _Command, **settings})


def _hide_types_of_flags(parameters: Sequence[Any]) -> None:
    """Typer shows `<bool>` beside a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


def new_app(name: str, summary: str) -> typer.Typer:
    """A Typer application with `--version`, `-h` and shell completion.

    A command's docstring is its help. It may end in a line `Examples:` and indented commands,
    which are shown below the options.
    """
    app = _App(
        name=name,
        cls=_Group,
        help=summary,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    def show_version(wanted: bool) -> None:
        if wanted:
            typer.echo(f"{name} {installed_version()}")
            raise typer.Exit

    option = typer.Option(
        "--version", callback=show_version, is_eager=True, help="Show the version and exit."
    )

    @app.callback()
    def common_options(_: Annotated[bool, option] = False) -> None:
        pass

    return app


def run(app: typer.Typer, args: Sequence[str] | None = None) -> NoReturn:
    """Run `app` and exit with 0 when done, 2 on bad input, 130 on Ctrl-C and 1 otherwise.

    An error is one line on standard error. Set ``MATCHKIT_TRACEBACK=1`` to see where it arose.
    """
    if not (sys.argv[1:] if args is None else args):
        args = ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Labels may not fit the terminal.
    try:
        with on_compile(lambda: say("Compiling for this machine; later runs skip this step.")):
            status = _call(app, args)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except Exception as error:
        if os.environ.get("MATCHKIT_TRACEBACK"):
            raise
        message, status = _explain(error)
        say("error: " + " ".join(line.strip() for line in message.splitlines()))
    sys.exit(status if isinstance(status, int) else 0)


def precompile_with(compile_all: Callable[[], object]) -> None:
    """Run a `precompile` command, which must fail where the library only logs a warning."""
    from logging.handlers import BufferingHandler

    require("numba", "precompile")
    if is_interpreted():
        raise MatchkitError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    logger, warnings = logging.getLogger("matchkit.compiled"), BufferingHandler(sys.maxsize)
    warnings.setLevel(logging.WARNING)
    logger.addHandler(warnings)
    try:
        compile_all()
    finally:
        logger.removeHandler(warnings)
    if warnings.buffer:
        raise MatchkitError(warnings.buffer[0].getMessage())
    say("Every kernel is compiled and stored.")


def _call(app: typer.Typer, args: Sequence[str] | None) -> object:
    try:
        return app(args, prog_name=app.info.name, standalone_mode=False)
    except typer.Abort as abort:
        # Typer takes any EOFError for Ctrl-D at a prompt. We never prompt, so a file was cut short.
        if isinstance(abort.__cause__, EOFError):
            raise abort.__cause__ from None
        raise


def say(message: str) -> None:
    """Write one line of plain text to standard error."""
    typer.echo(printable(message), err=True)


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _explain(error: Exception) -> tuple[str, int]:
    """The message and the exit status for an error."""
    if isinstance(error, InputError):
        return str(error), BAD_INPUT
    if hasattr(error, "format_message"):  # Typer's usage errors have no public base class.
        return _usage_message(error), getattr(error, "exit_code", FAILURE)
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return place + error.strerror, BAD_INPUT if isinstance(error, _BAD_PATH) else FAILURE
    if type(error) is ModuleNotFoundError:
        package = str(error.name).partition(".")[0]
        if package in EXTRA_OF_PACKAGE and not is_installed(package):
            return str(missing(package, "this command")), FAILURE
    if isinstance(error, MemoryError):
        return "out of memory", FAILURE
    if type(error).__module__.partition(".")[0] in ("matchkit", "carsim"):
        return str(error), FAILURE
    return f"{type(error).__name__}: {error} (MATCHKIT_TRACEBACK=1 shows where)", FAILURE


def _usage_message(error: Any) -> str:
    context = getattr(error, "ctx", None)
    hint = f" (see {context.command_path} --help)" if context else ""
    return f"{error.format_message()}{hint}"
