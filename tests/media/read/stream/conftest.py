import logging
import shutil
import ssl
import subprocess
from types import SimpleNamespace

import pytest

from tests.media.read.stream.reading import PATIENCE
from vidsep.media.read.stream import feed, skipping


@pytest.fixture
def notices(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "vidsep")
    monkeypatch.setattr(feed, "_FIRST_PAUSE", 0.01)
    for name in ("_SKIP_LAG", "_DROP_LAG"):  # a loaded machine must not cost a frame
        monkeypatch.setattr(skipping, name, PATIENCE)


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """Servers' contexts. `file` lists `trusted`, and `misnamed`, which is another host's."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    folder, contexts = tmp_path_factory.mktemp("tls"), {}
    request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    hosts = {"trusted": "IP:127.0.0.1", "misnamed": "DNS:other.invalid", "stranger": "IP:127.0.0.1"}
    for name, host in hosts.items():
        key, certificate = folder / f"{name}.key", folder / name
        names = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={host}"]
        files = ["-keyout", key, "-out", certificate]
        subprocess.run([*request.split(), *names, *files], check=True, capture_output=True)
        contexts[name] = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        contexts[name].load_cert_chain(certificate, key)
    listed = (folder / "trusted").read_text() + (folder / "misnamed").read_text()
    (folder / "listed.pem").write_text(listed)
    return SimpleNamespace(file=str(folder / "listed.pem"), **contexts)


@pytest.fixture
def tls(certificates, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", certificates.file)
    return certificates
