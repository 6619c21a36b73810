"""HTTP on the loopback interface, for whoever holds the token.

    GET  /TOKEN/[FILE]                                the page
    GET  /TOKEN/state/REVISION                        JSON, with what changed since that revision
    GET  /TOKEN/tile/PICTURE/LAYER/LEVEL/ROW/COLUMN   a PNG
    GET  /TOKEN/download                              what the last command "download" encoded
    POST /TOKEN/command                               JSON; the answer is its ticket

No request names a file to read or write.
"""

import json
import re
import secrets
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import PurePath
from socketserver import ThreadingTCPServer
from typing import Any

from spc_cli.core.errors import InpaintError
from spc_cli.paint.pyramid import Key
from spc_cli.paint.session import Command, Session

MAX_REQUEST_BYTES = 1 << 20  # a stroke of some 50,000 points
# Any port, since a tunnel may start at another. A name could be made to resolve to this machine.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_STATE = re.compile(r"state/(\d{1,9})")
_TILE = re.compile(r"tile/(\d{1,9})/(\w+)/(\d\d?)/(\d{1,9})/(\d{1,9})")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SHUTDOWN_SECONDS = 0.05  # how soon the listening thread notices the end


@contextmanager
def serving(session: Session, port: int | None) -> Iterator[str]:
    """Answer requests in other threads, and give the address of the page."""
    try:
        server = _Server(session, port or 0)
    except OSError as error:
        remedy = "give another --port, or leave it out"
        raise InpaintError(f"cannot serve on port {port}: {error.strerror}; {remedy}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=[_SHUTDOWN_SECONDS], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/{server.token}/"
        finally:
            server.shutdown()


class _Server(ThreadingTCPServer):
    daemon_threads = True
    # On Windows the flag would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = 32  # a browser opens several connections at once

    def __init__(self, session: Session, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.session, self.token = session, secrets.token_urlsafe(24)
        self.files = {file.name: file for file in (files(__package__) / "page").iterdir()}

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # as when a tab is closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # it would hold each small answer back for 40 ms
    timeout = 60

    def parse_request(self) -> bool:
        """Refuse strangers before any method is looked up, and leave `path` without the token."""
        if not super().parse_request():
            return False
        token, slash, self.path = self.path.removeprefix("/").partition("?")[0].partition("/")
        host = ", ".join(self.headers.get_all("Host", ()))
        is_allowed = (
            secrets.compare_digest(token.encode(), self.server.token.encode())
            and _LOOPBACK.fullmatch(host) is not None
            and all(origin == f"http://{host}" for origin in self.headers.get_all("Origin", ()))
        )
        if not is_allowed:
            self._refuse(HTTPStatus.FORBIDDEN, b"Use the whole address that the command printed.\n")
        elif not slash:  # the page names its files relative to that slash
            self._refuse(HTTPStatus.TEMPORARY_REDIRECT, Location=f"/{token}/")
        return is_allowed and bool(slash)

    def do_GET(self) -> None:
        session = self.server.session
        if file := self.server.files.get(self.path or "index.html"):
            kind = _TYPES.get(PurePath(file.name).suffix, "text/plain")
            self._answer(file.read_bytes(), f"{kind}; charset=utf-8")
        elif match := _STATE.fullmatch(self.path):
            self._answer(json.dumps(session.state(int(match[1]))).encode())
        elif self.path == "download" and (content := session.download) is not None:
            self._answer(content, "application/octet-stream")
        elif (match := _TILE.fullmatch(self.path)) and (
            tile := session.tile(int(match[1]), match[2], Key(*map(int, match.groups()[2:])))
        ):
            self._answer(tile, "image/png")
        else:
            self._refuse(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if self.path != "command":
            self._refuse(HTTPStatus.NOT_FOUND)
        elif not re.fullmatch(r"\d{1,18}", length):
            self._refuse(HTTPStatus.LENGTH_REQUIRED)
        elif int(length) > MAX_REQUEST_BYTES:
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        else:
            try:
                command = Command.parse(json.loads(self.rfile.read(int(length))))
            except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
                self._refuse(HTTPStatus.BAD_REQUEST)
            else:
                self._answer(json.dumps(self.server.session.submit(command)).encode())

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for results and notes."""

    def _refuse(self, status: HTTPStatus, line: bytes = b"", **more: str) -> None:
        self.close_connection = True  # its body may be unread
        self._answer(line, "text/plain", status, more)

    def _answer(
        self, body: bytes, kind: str = "application/json", status: int = 200, more: Any = ()
    ) -> None:
        self.send_response(status)
        headers = {"Content-Type": kind, "Content-Length": str(len(body))} | _HEADERS | dict(more)
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
