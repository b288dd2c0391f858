"""The real web server on the test's database, and nginx with the shipped configuration, both on loopback."""

import os
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.db import connection

from tahvil.processes import running
from tests.support import ROOT
from tests.tahvil.installation import fetch, free_port, until

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
needs_nginx = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


@contextmanager
def serving():
    """One process with one web thread. Gives its port and the process."""
    name, port = connection.settings_dict["NAME"], free_port()
    url = os.environ.get("DATABASE_URL", "")
    env = {
        "DJANGO_SETTINGS_MODULE": "tahvil.settings",
        "DATABASE_URL": urlsplit(url)._replace(path=name).geturl() if url else f"sqlite:///{name}",
        "REDIS_URL": "",
        "TAHVIL_STORE": str(settings.MEDIA_ROOT),
        "TAHVIL_URL": f"http://127.0.0.1:{port}",
    }
    with running(["serve", "--bind", f"127.0.0.1:{port}", "--workers", "1", "--threads", "1"], env=env) as [
        child
    ]:
        until(lambda: fetch(port, "/api/v1/me")[0] == 401)
        yield port, child


def direct(port):
    return lambda: HTTPConnection("127.0.0.1", port, timeout=60)


@contextmanager
def nginx(folder, upstream):
    """Gives a function that connects to it. Its log is error.log in `folder`."""
    port, key, certificate = free_port(), folder / "key.pem", folder / "certificate.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    site = (ROOT / "deploy/nginx.conf").read_text("utf-8")
    for shipped, here in {
        "listen 80": f"listen 127.0.0.1:{free_port()}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000;": f"127.0.0.1:{upstream};",
        "/etc/tahvil/tls": str(folder),
    }.items():
        site = site.replace(shipped, here)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log {folder}/error.log;"
        f"events {{}} http {{ {temporary}\n{site} }}",
        "utf-8",
    )
    trusted = ssl.create_default_context(cafile=certificate)
    with subprocess.Popen([NGINX, "-e", folder / "error.log", "-c", folder / "nginx.conf"]) as server:
        try:
            until(lambda: server.poll() is not None or _listening(port))
            assert server.poll() is None
            yield lambda: HTTPSConnection("127.0.0.1", port, timeout=60, context=trusted)
        finally:
            server.kill()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
