import os
import socket
import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command

from settlement.demo import market, setup
from tahvil.home import LOOPBACK
from tahvil.management import base
from tahvil.message import Message, Refused
from tahvil.printing.documents import FOLDER
from tahvil.processes import running

HOST = "127.0.0.1"
ENDING = """
The demo has its own clock. As client or broker, ask to exercise the Lotus options. Then as operator
press “Play the next day” on Today, and watch the days run themselves. The expiry marked “for practice”
is there to be walked by hand. All clients and figures are made up. Ctrl-C stops the demo."""


def free_port(first: int) -> int:
    for port in range(first, min(first + 100, 2**16)):
        with socket.socket() as probe, suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((HOST, port))
            return port
    raise Refused(Message("No port is free from %(port)s on.", port=str(first)))


def answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Command(base.Command):
    help = "Clears a made-up market with real workers, then serves the site on loopback."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument(
            "--exit", action="store_true", help="stop once the documents are made, and print their folder"
        )
        parser.add_argument(
            "--port", type=base.positive, default=8000, help="or the next free one (%(default)s)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        call_command("init", verbosity=0)
        password = setup.claim_home()
        port = options["port"] if options["exit"] else free_port(options["port"])
        if settings.TAHVIL_URL == LOOPBACK:  # links and QR codes must lead to the port that is served
            settings.TAHVIL_URL = os.environ["TAHVIL_URL"] = f"http://{HOST}:{port}"
        workers = (
            ["worker", "--queue", "work", "--concurrency", "1"],
            ["worker", "--queue", "print"],
            ["worker", "--queue", "outside", "--concurrency", "1"],
            ["sweep"],
        )
        with suppress(KeyboardInterrupt), running(*workers) as children:
            setup.build(password, self.say, children, printing=options["exit"])
            if options["exit"]:
                self.say(os.path.join(settings.MEDIA_ROOT, FOLDER))
            else:
                self.serve(port, password)

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

    def serve(self, port: int, password: str) -> None:
        with running(["serve", "--bind", f"{HOST}:{port}"]) as [server]:
            while server.poll() is None and not answers(port):
                time.sleep(0.1)
            if server.poll() is None:
                ending = ENDING if market.first_day() else "\nCtrl-C stops the demo."
                by_code = f"\nOr as any client, by a code: {settings.TAHVIL_URL}/sign-in/client/"
                logins = (f"  {name:10}{password}   {role}" for name, role in setup.LOGINS.items())
                self.say(
                    "\n".join(
                        [f"\nOpen {settings.TAHVIL_URL}/sign-in/ and sign in as:\n", *logins, by_code, ending]
                    )
                )
            server.wait()
        raise Refused(Message("The web server has stopped. Its log above may say why."))
