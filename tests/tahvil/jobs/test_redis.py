"""A Redis of the test's own, behind TLS or frozen."""

import json
import os
import signal

import pytest

from tests.tahvil.certificates import LOOPBACK, PEM, SIGNS, authority, certified
from tests.tahvil.installation import Installation, free_port, own_redis

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not os.environ.get("REDIS_URL"), reason="needs Redis")]
SEND_AND_ASK = """
import json
from tahvil.health import report
from tahvil.jobs import queue
from tahvil.printing.documents import PRINT_JOB
queue._send([(1, PRINT_JOB)])
print(json.dumps([queue.backlog(queue.PRINT) > 0, report._queue_answers()]))
"""
# What a page waits is told by the limits of the sockets that it waits on, so that a slow host cannot fail it.
SEND_THREE = """
import os, redis, signal
from tahvil.jobs import queue
from tahvil.printing.documents import PRINT_JOB
queue._send([(1, PRINT_JOB)])
os.kill({pid}, signal.SIGSTOP)
waits, read = [], redis.connection.AbstractConnection.read_response
def watched(link, *args, **options):
    try:
        return read(link, *args, **options)
    except redis.TimeoutError:
        waits[-1] += link.socket_timeout
        raise
redis.connection.AbstractConnection.read_response = watched
for _ in range(3):
    waits.append(0)
    queue._send([(1, PRINT_JOB)])
print(waits, flush=True)
os.kill({pid}, signal.SIGCONT)
"""


@pytest.fixture
def site(tmp_path):
    with Installation(tmp_path / "home", DATABASE_URL="") as site:
        yield site


@pytest.mark.parametrize(
    ("names", "trusted", "accepted"),
    [([LOOPBACK], True, True), ([LOOPBACK], False, False), ([], True, False)],
    ids=["right", "unknown authority", "another's name"],
)
def test_celery_and_health_both_check_the_certificate_of_redis(site, tmp_path, names, trusted, accepted):
    port, root = free_port(), authority()
    pem = certified("redis", SIGNS, *names, by=root).save(tmp_path / "redis.pem")
    (roots := tmp_path / "roots.pem").write_bytes(root.certificate.public_bytes(PEM))
    url = f"rediss://127.0.0.1:{port}/0" + (f"?ssl_ca_certs={roots}" if trusted else "")
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    with own_redis(0, *tls):
        assert json.loads(site.python(SEND_AND_ASK, REDIS_URL=url)) == [accepted, accepted]


def test_a_frozen_redis_holds_one_page_briefly_and_the_next_not_at_all(site):
    port = free_port()
    with own_redis(port) as server:
        said = site.python(SEND_THREE.format(pid=server.pid), REDIS_URL=f"redis://127.0.0.1:{port}/0")
        server.send_signal(signal.SIGCONT)
    first, *others = json.loads(said)
    assert (0 < first <= 2, others) == (True, [0, 0])
