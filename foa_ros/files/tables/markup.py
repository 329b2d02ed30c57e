"""XML within limits on its size and depth. An entity is refused, never expanded."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from foa_ros.files.document import MAX_DEPTH, MAX_VALUES
from foa_ros.files.extras import require


def _closed_elements(path: str | Path, stream: IO[Any]) -> Iterator[Any]:
    safe = require('defusedxml.ElementTree', 'formats')
    depth = 0
    try:
        for event, element in safe.iterparse(stream, ('start', 'end')):
            depth += 1 if event == 'start' else -1
            if depth > MAX_DEPTH:
                raise ValueError(f'{path} is nested deeper than the limit of {MAX_DEPTH}')
            if event == 'end':
                yield element
    except safe.ParseError as error:
        raise ValueError(f'{path} is not valid XML ({error})') from None
    except require('defusedxml', 'formats').DefusedXmlException:
        raise ValueError(f'{path} declares XML entities, which are not expanded') from None


def check_xml(path: str | Path, stream: IO[bytes]) -> None:
    """For a document that another library is about to read."""
    for element in _closed_elements(path, stream):
        element.clear()


def parse_xml(path: str | Path, text: str) -> Any:
    """The root element. Tags lose their namespaces, which differ from version to version."""
    if text.count('<') - text.count('</') > MAX_VALUES:
        raise ValueError(f'{path} has more than the limit of {MAX_VALUES:,} elements')
    # The text is decoded already, so its declaration of an encoding no longer holds.
    data = re.sub(r'^<\?xml[^>]*>', '', text.lstrip()).encode()
    for element in _closed_elements(path, io.BytesIO(data)):
        element.tag = element.tag.rpartition('}')[2]
    return element
