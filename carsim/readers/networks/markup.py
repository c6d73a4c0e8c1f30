"""Stream an XML file, within limits. Nothing that it refers to, such as a DTD, is ever fetched."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from xml.parsers import expat

from carsim.errors import InputError
from carsim.readers.files import MAX_UNPACKED_BYTES, File
from carsim.readers.networks.draft import check_counts
from carsim.space.roads.graph import MAX_EDGES, MAX_NODES

MAX_DEPTH = 32
MAX_TAGS = 40_000_000
MAX_TEXT = 2**16
"""The most characters in a text that is read, such as a projection."""
MAX_ELEMENTS_A_RECORD = 200_000
MAX_BYTES_AN_ELEMENT = 2**24
# The last two limits hold for one giant. Over a long stretch of the file, these two hold.
_USUAL_ELEMENTS_A_RECORD = 500
_USUAL_BYTES_AN_ELEMENT = 512
# A file that proves this long is counted through before the rest of it is parsed.
_COUNT_AFTER_BYTES = 2**24

Attributes = dict[str, str]
Handlers = Mapping[str, Callable[[Attributes], None]]


class Markup:
    """An XML file, to be walked through once.

    Args:
        file: The file.
        records: The elements that make up such a file, as nodes and ways make up a map.
        counts: Limits on marks in the file, as `File.count_ahead` takes them.
        max_bytes: The most that the file may unpack to.
        usual_bytes: The most bytes that an element may take on average.
    """

    def __init__(
        self,
        file: File,
        records: Collection[str] = (),
        counts: Mapping[bytes, tuple[int, str]] | None = None,
        max_bytes: int = MAX_UNPACKED_BYTES,
        usual_bytes: int = _USUAL_BYTES_AN_ELEMENT,
    ) -> None:
        self._usual_bytes = usual_bytes
        self._file, self._records, self._max_bytes = file, records, max_bytes
        self._counts = {b"<": (MAX_TAGS, "XML tags"), **(counts or {})}
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.EntityDeclHandler = self._refuse_entity
        # Appending to a list is the quickest way to note the end of each element.
        self._ended: list[str] = []
        self._parser.EndElementHandler = self._ended.append
        self._text = ""
        self._spare_elements, self._spare_bytes = MAX_ELEMENTS_A_RECORD, MAX_BYTES_AN_ELEMENT

    @property
    def line(self) -> int:
        """The line that the parser has reached."""
        return self._parser.CurrentLineNumber

    def place(self, line: float | None = None) -> str:
        """A line as messages name it. By default it is the one that the parser has reached."""
        return f"{self._file.name}, line {int(line or self.line)}"

    def walk(
        self, handlers: Handlers, size: Callable[[], tuple[int, int]] = lambda: (0, 0)
    ) -> None:
        """As each element opens, pass its attributes to the handler for its name, if it has one.

        `size` tells how many nodes and edges the handlers have gathered, which are limited too.

        Raises:
            InputError: The file is malformed or past a limit, or a handler misses an attribute or
                cannot convert one to a number.
        """
        ended, opened = self._ended, 0

        def on_start(name: str, attributes: Attributes) -> None:
            nonlocal opened
            opened += 1
            if opened - len(ended) > MAX_DEPTH:
                raise self._over(f"{MAX_DEPTH} elements within one another")
            if handler := handlers.get(name) or handlers.get(_local(name)):
                try:
                    handler(attributes)
                except KeyError as error:
                    raise InputError(f"{self.place()}: the {name} has no {error}") from None
                except InputError:
                    raise
                except (ValueError, OverflowError) as error:
                    raise InputError(
                        f"{self.place()}: the {name} has a faulty number ({str(error)[:80]})"
                    ) from None

        self._parser.StartElementHandler = on_start
        total = 0
        for length in self._parsed_blocks():
            self._check_block(length)
            nodes, edges = size()
            check_counts(self._file.name, nodes=nodes, edges=edges)
            opened -= len(ended)
            ended.clear()
            if total <= _COUNT_AFTER_BYTES < total + length:
                self._file.count_ahead(self._counts, self._max_bytes)
            total += length

    def read_text(self, take: Callable[[str], None]) -> None:
        """From a handler: pass the text of its element to `take`, once that has been parsed."""
        self._text = ""
        self._parser.CharacterDataHandler = self._add_text
        self._parser.EndElementHandler = partial(self._end_text, take)

    def root(self) -> str:
        """The name of the outermost element, without a namespace."""
        names: list[str] = []

        def on_first(name: str, _: Attributes) -> None:
            names.append(name)
            self._parser.StartElementHandler = self._parser.EndElementHandler = None

        self._parser.StartElementHandler = on_first
        for size in self._parsed_blocks():
            if names:
                break
            self._check_block(size)
        return _local(names[0])

    def _parsed_blocks(self) -> Iterator[int]:
        """Parse the file, and give the size of each block when it is done."""
        try:
            for at, block in enumerate(self._file.blocks(self._max_bytes)):
                self._parser.Parse(block if at else block.lstrip())
                yield len(block)
            self._parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:  # The last two: its encoding.
            raise InputError(f"{self._file.name} is not well-formed XML: {error}") from error

    def _add_text(self, text: str) -> None:
        self._text += text
        if len(self._text) > MAX_TEXT:
            raise self._over(f"{MAX_TEXT:,} characters in one value")

    def _end_text(self, take: Callable[[str], None], name: str) -> None:
        self._parser.CharacterDataHandler = None
        self._parser.EndElementHandler = self._ended.append
        self._ended.append(name)
        take(self._text.strip())

    def _check_block(self, size: int) -> None:
        """Refuse a file that runs on and on without adding a record."""
        elements, counts = len(self._ended), Counter(self._ended)
        records = sum(count for name, count in counts.items() if _local(name) in self._records)
        earned = _USUAL_ELEMENTS_A_RECORD * records - elements
        self._spare_elements = min(self._spare_elements + earned, MAX_ELEMENTS_A_RECORD)
        earned = self._usual_bytes * elements - size
        self._spare_bytes = min(self._spare_bytes + earned, MAX_BYTES_AN_ELEMENT)
        if self._spare_elements < 0:
            raise self._over(f"{MAX_ELEMENTS_A_RECORD:,} elements for one record")
        if self._spare_bytes < 0:
            raise self._over(f"{MAX_BYTES_AN_ELEMENT >> 20} MiB of text for one element")

    def _over(self, limit: str) -> InputError:
        return InputError(f"{self.place()}: the file is over the limit of {limit}")

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self.place()}: it declares the XML entity {name!r}, which no such file needs; "
            "remove it"
        )


def network_counts(node: str, edge: str) -> dict[bytes, tuple[int, str]]:
    """The limits on a file whose nodes and edges are elements with these names."""
    limits = {node: (MAX_NODES, "nodes"), edge: (MAX_EDGES, "edges")}
    # Counting these marks leaves out elements such as <nodes>.
    return {f"<{name}{blank}".encode(): limits[name] for name in limits for blank in " \t\r\n"}


def _local(name: str) -> str:
    return name.rpartition(":")[2]
