"""A stand-in for Kavenegar on loopback, which answers in a second and sometimes hangs."""

import json
import random
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl

ANSWER_SECONDS = 1
HANGS = 0.02  # of the calls. Half of those have taken their message, and half have not


class Taken(NamedTuple):
    at: float  # when the gateway's second was over, by `time.time`
    local_id: int


class SlowGateway(ThreadingHTTPServer):
    """It takes a repeated `localid` as a new message, so that a second sending shows."""

    request_queue_size = 256

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.taken: list[Taken] = []
        self.chance = random.Random(1402)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()

    def answer(self, method: str, form: dict[str, str], takes: bool) -> list[dict[str, int]]:
        """The entries of a reply. A message's number is its `localid`."""
        if method == "status.json":
            return [{"messageid": int(number), "status": 10} for number in form["messageid"].split(",")]
        local_id = int(form["localid"])
        if method == "send.json":
            if takes:
                self.taken.append(Taken(time.time(), local_id))
        elif not any(one.local_id == local_id for one in self.taken):
            return []
        return [{"messageid": local_id, "status": 1}]


class _Handler(BaseHTTPRequestHandler):
    server: SlowGateway

    def do_POST(self) -> None:
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        time.sleep(ANSWER_SECONDS)
        luck = self.server.chance.random()
        entries = self.server.answer(self.path.rpartition("/")[2], form, takes=luck > HANGS / 2)
        if luck < HANGS:
            self.rfile.read()  # until the caller gives up
            return
        body = json.dumps({"return": {"status": 200}, "entries": entries}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        with suppress(ConnectionError):  # the worker is stopped at the end
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """Keep quiet."""
