"""Listening on the loopback address, for as long as the uploads are kept."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from spreplicate.errors import OptionError
from spreplicate.web.pages import create_app
from spreplicate.web.uploads import Uploads

LOOPBACK = "127.0.0.1"


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """An address holds the key to its upload, and so is not logged."""


@contextmanager
def serving(port: int = 0) -> Iterator[BaseWSGIServer]:
    """A server that is ready for `serve_forever`. Port 0 is any that is free."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise OptionError(f"Port {port} cannot be used ({error.strerror}). Leave --port out for a free one.") from None
    with tempfile.TemporaryDirectory(prefix="spreplicate-") as home:
        uploads = Uploads(Path(home))
        server = make_server(LOOPBACK, port, create_app(uploads), threaded=True, request_handler=_QuietHandler)
        try:
            yield server
        finally:
            server.server_close()
            uploads.stop_runs()
