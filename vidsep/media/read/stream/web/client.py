"""The requests of one connection, with every hop verified."""

import socket
import ssl
import string
from collections.abc import Callable
from http.client import HTTPException, HTTPResponse, HTTPSConnection, RemoteDisconnected
from urllib import request as urllib
from urllib.error import HTTPError, URLError
from urllib.parse import quote

from vidsep.core.version import __version__
from vidsep.media.read.stream import causes
from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.stream.web.login import Logins

NETWORK_ERRORS = (OSError, HTTPException, ValueError)
_HEADERS = {"User-Agent": f"vidsep/{__version__}", "Accept": "*/*"}


class RefusedError(ConnectionLostError):
    """The server answered with the status of an error."""


class Client:
    """Keeps the cookies and logins of one connection. Close it afterwards.

    Attributes:
        failure: why it cannot go on. FFmpeg's callbacks leave it here and give no more data, since
            PyAV prints an exception that it cannot pass on.
    """

    def __init__(self, *, verify: bool, timeout: float, is_closed: Callable[[], bool]) -> None:
        self.failure: str | None = None
        self._timeout, self._is_closed = timeout, is_closed
        self._logins, self._tls = Logins(), _Tls(verify)
        self._opener = urllib.OpenerDirector()  # the usual one also opens file: and ftp:
        for handler in (
            *self._logins.handlers(),
            self._tls,
            urllib.ProxyHandler(),
            urllib.HTTPHandler(),
            urllib.UnknownHandler(),
            urllib.HTTPCookieProcessor(),
            urllib.HTTPRedirectHandler(),
            urllib.HTTPErrorProcessor(),
            urllib.HTTPDefaultErrorHandler(),
        ):
            self._opener.add_handler(handler)

    @property
    def has_ended(self) -> bool:
        return self.failure is not None or self._is_closed()

    def get(self, url: str, start: int = 0, end: int | None = None) -> HTTPResponse:
        """The bytes from `start` up to `end`, if the server can give a range."""
        wanted = {"Range": f"bytes={start}-{end - 1 if end else ''}"}
        self._logins.allow_another_try()
        try:
            plain = quote(url, safe=string.punctuation, errors="surrogateescape")
            request = urllib.Request(plain, headers=_HEADERS | wanted)
            return self._opener.open(request, timeout=self._timeout)
        except HTTPError as error:
            error.close()
            raise RefusedError(causes.refusal(error.code)) from None
        except (*NETWORK_ERRORS, IndexError) as error:  # the last is urllib's at a bad challenge
            reason = error.reason if isinstance(error, URLError) else error
            raise ConnectionLostError(self._why_not(reason)) from None

    def _why_not(self, error: BaseException | str) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            words = error.verify_message.rstrip(".")
            return f"a certificate is not trusted: {words} {causes.INSECURE_HINT}"
        if isinstance(error, ssl.SSLError):
            return f"cannot connect: TLS failed ({error.reason})"
        if isinstance(error, socket.gaierror):
            return "cannot connect: the host is unknown"
        if isinstance(error, TimeoutError):
            return causes.no_answer(self._timeout)
        if isinstance(error, RemoteDisconnected):
            return causes.HUNG_UP
        if isinstance(error, OSError):
            return f"cannot connect: {causes.system_words(error)}"
        return "cannot connect: the server does not answer in HTTP, or gives a malformed URL"

    def close(self) -> None:
        self._tls.close()


class _Tls(urllib.AbstractHTTPHandler):
    """Opens https, and refuses any hop that could not be verified."""

    handler_order = 60  # before a proxy changes the request's scheme

    def __init__(self, verify: bool) -> None:
        super().__init__()
        self._verify = verify
        self._context: ssl.SSLContext | None = None  # from the first https hop on

    def default_open(self, request: urllib.Request) -> None:
        scheme = request.full_url.partition(":")[0].lower()
        if scheme not in ("http", "https"):
            raise ConnectionLostError("it leads to something that is neither http nor https")
        if scheme == "http" and self._context and self._verify:
            raise ConnectionLostError(
                "it leads from https to http, which cannot be verified (--insecure allows that)"
            )

    https_request = urllib.AbstractHTTPHandler.do_request_

    def https_open(self, request: urllib.Request) -> HTTPResponse:
        self._context = self._context or _tls_context(self._verify)
        return self.do_open(HTTPSConnection, request, context=self._context)

    def close(self) -> None:
        self._context = (
            None  # it holds every trusted certificate, and urllib's handlers are a cycle
        )


def _tls_context(verify: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if verify:
        context.load_default_certs()
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # trust a camera's own, if listed
    else:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    # Python's own choice leaves out the only ciphers that many cameras have.
    context.set_ciphers("DEFAULT" if verify else "DEFAULT:@SECLEVEL=0")
    return context
