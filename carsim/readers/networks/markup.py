"""Walk through an XML file. Nothing that it refers to, such as a DTD, is ever fetched."""

from collections.abc import Callable, Iterator
from xml.parsers import expat

from carsim.errors import InputError
from carsim.readers.files import File

OnElement = Callable[[str, dict[str, str], int], None]
"""Takes an element's name, its attributes and its line."""


def walk(
    file: File, on_element: OnElement, on_text: Callable[[str], None] | None = None
) -> Iterator[None]:
    """Report each element as it opens, and pause after each block of the file."""
    parser = expat.ParserCreate()

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"{file.name}, line {parser.CurrentLineNumber}: it declares the XML entity {name!r}, "
            "which no network needs; remove it"
        )

    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler = lambda name, attributes: on_element(
        name, attributes, parser.CurrentLineNumber
    )
    parser.CharacterDataHandler = on_text
    try:
        for at, block in enumerate(file.blocks()):
            parser.Parse(block if at else block.lstrip())
            yield
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:  # The last two: its encoding.
        raise InputError(f"{file.name} is not well-formed XML: {error}") from error


def root_of(file: File) -> str:
    """The name of the outermost element, without a namespace."""
    names: list[str] = []
    for _ in walk(file, lambda name, _attributes, _line: names.append(name)):
        if names:
            break
    return names[0].rpartition(":")[2]
