"""Routes the package's warnings to where a program shows them."""

from __future__ import annotations

import logging
from collections.abc import Callable


def send_warnings_to(show: Callable[[str], object]) -> None:
    """Has `show` called with the text of each warning, in place of any earlier receiver."""

    class Forwarder(logging.Handler):
        """A log handler that writes nothing itself."""

        def emit(self, record: logging.LogRecord) -> None:
            """Passes the record's text to `show`."""
            show(record.getMessage())

    logging.getLogger(__name__.partition(".")[0]).handlers = [Forwarder()]
