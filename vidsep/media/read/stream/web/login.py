"""Handlers for urllib that keep a URL's password out of requests until its own server asks."""

import base64
import hashlib
from collections.abc import Callable
from http.client import HTTPMessage
from typing import IO, Any
from urllib.parse import unquote, urlsplit
from urllib.request import (
    BaseHandler,
    HTTPDigestAuthHandler,
    HTTPPasswordMgr,
    Request,
)

_PORTS = {"http": 80, "https": 443}
_HASHES = {"MD5": "md5", "SHA": "sha1", "SHA-256": "sha256"}


class Logins(HTTPPasswordMgr, BaseHandler):
    """Takes the login out of each URL that has one, and gives it to that server alone."""

    handler_order = 50  # before anything reads the request's host

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[tuple[str, str | None, int | None], tuple[str, str]] = {}
        self._tried: set[str] = set()

    def handlers(self) -> list[BaseHandler]:
        return [self, _Digest(self), _Basic(self)]

    def allow_another_try(self) -> None:
        """urllib would send a wrong password six times, and cameras lock a user out for that."""
        self._tried.clear()

    def http_request(self, request: Request) -> Request:
        parts = urlsplit(request.full_url)
        if parts.username is not None:
            user, password = (_decoded(part or "") for part in (parts.username, parts.password))
            self._known[_server(request.full_url)] = user, password
            request.full_url = without_login(request.full_url)
        return request

    https_request = http_request

    def find_user_password(self, realm: str | None, authuri: str) -> Any:
        scheme, host, _ = server = _server(authuri)
        login = self._known.get(server)
        if scheme == "https" and not login:  # a camera may send its visitors on to its own https
            plain = (found for place, found in self._known.items() if place[:2] == ("http", host))
            login = next(plain, None)
        if login is None or authuri in self._tried:
            return None, None
        self._tried.add(authuri)
        return login


def without_login(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _server(url: str) -> tuple[str, str | None, int | None]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or _PORTS.get(parts.scheme)


def _decoded(part: str) -> str:
    return unquote(part, errors="surrogateescape")


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


class _Digest(HTTPDigestAuthHandler):
    """urllib's looks only at the first challenge, and lacks SHA-256 and any letter beyond ASCII."""

    def http_error_401(
        self, req: Request, fp: IO[bytes], code: int, msg: str, headers: HTTPMessage
    ) -> Any:
        for challenge in headers.get_all("WWW-Authenticate", []):
            if challenge.lower().startswith("digest "):
                fp.close()
                return self.retry_http_digest_auth(req, challenge)
        return None

    def get_algorithm_impls(
        self, algorithm: str
    ) -> tuple[Callable[[str], str], Callable[[str, str], str]]:
        name = _HASHES.get(algorithm.upper(), "md5")  # any other then fails as a wrong password

        def digest(text: str) -> str:
            return hashlib.new(name, _encoded(text)).hexdigest()

        return digest, lambda secret, data: digest(f"{secret}:{data}")


class _Basic(BaseHandler):
    """urllib's raises ValueError at any other scheme, and wants a realm and UTF-8."""

    def __init__(self, logins: Logins) -> None:
        self._logins = logins

    def http_error_401(
        self, req: Request, fp: IO[bytes], code: int, msg: str, headers: HTTPMessage
    ) -> Any:
        if "basic" not in " ".join(headers.get_all("WWW-Authenticate", [])).lower():
            return None
        user, password = self._logins.find_user_password(None, req.full_url)
        if user is None:
            return None
        fp.close()
        login = base64.b64encode(_encoded(f"{user}:{password}")).decode()
        req.add_unredirected_header("Authorization", f"Basic {login}")
        return self.parent.open(req, timeout=req.timeout)
