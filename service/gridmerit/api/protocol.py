"""uvicorn's HTTP/1.1, mended where a request goes wrong before it reaches a route."""

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from gridmerit.api.errors import problem_response

LONGEST_HEAD_BYTES = 1_000_000
_MALFORMED = (
    "This is not valid HTTP/1.1. Use http://, and percent-encode spaces and other letters than ASCII in the URL."
)


class HttpProtocol(HttpToolsProtocol):
    """Declines upgrades without losing the body, limits the headers, and refuses in the API's own form.

    Java's HttpClient offers `Upgrade: h2c` by default, and the parser takes whatever follows such headers for the
    new protocol. So the request is parsed again without that header.
    """

    # Received since a request began, while its headers are incomplete.
    _head_bytes: int | None = None

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self._decline_upgrade(data[upgrade.args[0] :])
        except httptools.HttpParserError:
            self._refuse(400, _MALFORMED)
        else:
            if self._head_bytes is not None:
                self._head_bytes += len(data)
                if self._head_bytes > LONGEST_HEAD_BYTES:
                    self._refuse(431, f"The headers pass the limit of {LONGEST_HEAD_BYTES:,} bytes. Send fewer.")

    def on_message_begin(self) -> None:
        self._head_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _decline_upgrade(self, rest: bytes) -> None:
        kept = [b"%b: %b\r\n" % header for header in self.headers if header[0] != b"upgrade"]
        if len(kept) == len(self.headers):
            self._refuse(400, "This service is not a proxy. /docs lists the routes.")
            return
        start = b"%b %b HTTP/%b\r\n" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        self.parser = httptools.HttpRequestParser(self)
        self.data_received(b"".join([start, *kept, b"\r\n", rest]))

    def _refuse(self, status: int, detail: str) -> None:
        answer = problem_response(status, detail, headers={"Connection": "close"})
        headers = (b"%b: %b\r\n" % header for header in (*self.server_state.default_headers, *answer.raw_headers))
        self.transport.write(b"".join([STATUS_LINE[status], *headers, b"\r\n", answer.body]))
        self.transport.close()
