"""Serve the live page of one document to the browser that has its address, and to nobody else.

Only this machine can connect. Every request needs the random token in that address, and must name
this server as its host and as its origin, so that no other site's page can send one.
"""

from __future__ import annotations

import hmac
import inspect
import json
import secrets
import sys
import threading
import traceback
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs

from gcsplan.errors import InputError, NoSolution
from gcsplan.live.document import LiveDocument, Reply
from gcsplan.pictures.page import page_html

LARGEST_REQUEST = 32 * 2**20
# Seconds that a connection may stay silent.
_TIMEOUT = 30
# Any other argument of a command is a string.
_ARGUMENT_TYPES: dict[str, Any] = {
    "targets": dict,
    "spots": (dict, type(None)),
    "value": (int, float),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(ThreadingHTTPServer):
    """The HTTP server of one document, whose page is at `address`.

    It listens on this `port` of the loopback address, or with 0 on a free one. Raises `OSError`.
    """

    def __init__(self, document: LiveDocument, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.document = document
        self.token = secrets.token_urlsafe(24)
        self._lock = threading.Lock()
        port = self.server_address[1]
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self.address = f"http://127.0.0.1:{port}/?token={self.token}"

    def server_bind(self) -> None:
        """Bind without HTTP's look-up of the host's name, which can take long."""
        TCPServer.server_bind(self)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Report an error, unless it is only that a browser has hung up."""
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)

    def page(self) -> str:
        """The HTML of the page, which asks for the document once it has loaded."""
        assets = files("gcsplan.live") / "assets"
        style, script = ((assets / name).read_text("utf-8") for name in ("live.css", "live.js"))
        return page_html(self.document.title, {}, (style, script))

    def answer(self, request: object) -> tuple[HTTPStatus, Reply]:
        """The status and the reply for a decoded request.

        A command that cannot be carried out has a `refusal` as its reply.
        """
        command = request.pop("command", None) if isinstance(request, dict) else None
        if command == "ping":
            return HTTPStatus.OK, {}
        if not (isinstance(request, dict) and command in LiveDocument.COMMANDS):
            return HTTPStatus.BAD_REQUEST, {"refusal": "there is no such command"}
        method = getattr(self.document, command)
        if not _fits(method, request):
            return HTTPStatus.BAD_REQUEST, {"refusal": f"these are not the arguments of {command}"}
        try:
            with self._lock:
                return HTTPStatus.OK, method(**request)
        except InputError as error:
            said = [": ".join(filter(None, (each.message, each.mend))) for each in error.complaints]
            return HTTPStatus.OK, {"refusal": "; ".join(said)}
        except NoSolution as failure:
            return HTTPStatus.OK, {"refusal": str(failure)}
        except Exception as error:  # the page must go on, with its text
            traceback.print_exc()
            return HTTPStatus.INTERNAL_SERVER_ERROR, {"refusal": f"gcsplan has failed: {error!r}"}


def _fits(method: Any, arguments: dict[str, object]) -> bool:
    """Whether a command's method takes arguments of these names and types."""
    try:
        inspect.signature(method).bind(**arguments)
    except TypeError:
        return False
    return all(
        [isinstance(value, _ARGUMENT_TYPES.get(key, str)) for key, value in arguments.items()]
    )


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _TIMEOUT
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        if self._is_allowed(parse_qs(self.path.partition("?")[2]).get("token", [""])[0]):
            self._send(HTTPStatus.OK, self.server.page(), "text/html")

    def do_POST(self) -> None:
        if not self._is_allowed(self.headers.get("X-Token", "")):
            return
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdecimal()):
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "a request must give its length")
        elif len(length) > 20 or int(length) > LARGEST_REQUEST:
            limit = f"a request may have at most {LARGEST_REQUEST // 2**20} MiB"
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, limit)
        else:
            try:
                request = json.loads(self.rfile.read(int(length)))
            except (ValueError, RecursionError):
                request = None
            status, reply = self.server.answer(request)
            self._send(status, json.dumps(reply), "application/json")

    def _is_allowed(self, token: str) -> bool:
        """Whether the request may be served. If not, it has been refused already."""
        host, origin = self.headers.get("Host"), self.headers.get("Origin")
        is_own = host in self.server.hosts and origin in (None, f"http://{host}")
        has_token = hmac.compare_digest(token.encode(errors="replace"), self.server.token.encode())
        if not (is_own and has_token):
            self._refuse(HTTPStatus.FORBIDDEN, "open the address that `gcsplan edit` has printed")
            return False
        if self.path.partition("?")[0] != "/":
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")
            return False
        return True

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, json.dumps({"refusal": reason}), "application/json")

    def _send(self, status: HTTPStatus, text: str, kind: str) -> None:
        body = text.encode(errors="replace")
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, as a log would show the token."""
