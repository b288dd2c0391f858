"""Stand-ins for Kavenegar and for a mail server, on loopback.

`plan` says how each coming message is met, one entry a message; after it, all are taken.
"""

import json
import socketserver
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl

KEY = "a-made-up-key-4F2B"
HANG = "takes the message, and never answers"
DROP = "closes the connection without taking it"


class StandIn(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.port, self.taken, self.plan, self.tries = self.server_address[1], [], [], 0
        self.over = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def next_step(self):
        self.tries += 1
        return self.plan.pop(0) if self.plan else None

    def server_close(self):
        self.over.set()
        self.shutdown()
        super().server_close()


class Kavenegar(StandIn):
    """It takes a repeated `localid` as a new message, so that a second sending shows."""

    def __init__(self):
        super().__init__()
        self.url, self.statuses = f"http://127.0.0.1:{self.port}", {}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            _, _, key, method = self.path.split("/", 3)
            server = self.server
            if key != KEY:
                self.reply(403)
            elif method == "sms/statuslocalmessageid.json":
                found = [one for one in server.taken if one.get("localid") == form["localid"]]
                self.reply(200, found or [{"messageid": 0, "localid": form["localid"], "status": 100}])
            elif method == "sms/status.json":
                asked = map(int, form["messageid"].split(","))
                self.reply(200, [{"messageid": one, "status": server.statuses.get(one, 4)} for one in asked])
            elif (step := server.next_step()) in (None, HANG):
                entry = {**form, "method": method, "messageid": 9000 + len(server.taken), "status": 1}
                server.taken.append(entry)
                server.over.wait() if step else self.reply(200, [entry])
            elif step != DROP:
                self.reply(step)

        def reply(self, status, entries=None):
            body = json.dumps({"return": {"status": status, "message": "…"}, "entries": entries}).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass


class MailServer(StandIn):
    """A status in the plan, such as 450 or "550 5.7.1", is its answer to RCPT."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.say(220)
            step = None
            for line in self.rfile:
                verb = line[:4].upper()
                if verb == b"RCPT":
                    step = self.server.next_step()
                    self.say(step if step not in (None, HANG) else 250)
                elif verb == b"DATA":
                    self.say(354)
                    data = b"".join(iter(self.rfile.readline, b".\r\n"))
                    self.server.taken.append(message_from_bytes(data, policy=policy.default))
                    if step == HANG:
                        self.server.over.wait()
                        return
                    self.say(250)
                else:
                    self.say(221 if verb == b"QUIT" else 250)

        def say(self, status):
            self.wfile.write(f"{status} stand-in\r\n".encode())


def use_kavenegar(settings, server):
    settings.TAHVIL_SMS_URL, settings.TAHVIL_SMS_KEY, settings.TAHVIL_SMS_TIMEOUT = server.url, KEY, 0.5
    settings.TAHVIL_SMS_GATEWAY = "tahvil.outbox.gateways.kavenegar.Kavenegar"
    settings.TAHVIL_SMS_AT_ONCE = 1  # so that the plan meets the messages in their order
    return server


def use_mail_server(settings, server):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_TIMEOUT = "127.0.0.1", server.port, 0.5
    settings.EMAIL_USE_TLS, settings.TAHVIL_SENDS_MAIL = False, True
    return server
