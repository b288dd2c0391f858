import json
from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from tahvil.database import in_pages
from tahvil.management import base
from tahvil.message import Message
from tahvil.outbox.models import Outgoing, State
from tahvil.persian.dates import format_moment


def _entry(row: Outgoing) -> dict[str, Any]:
    return {
        "id": row.pk,
        "client": row.client or None,
        "broker": row.broker or None,
        "user": row.user.username if row.user else None,
        "kind": row.kind,
        "channel": row.channel,
        "address": row.address or None,
        "subject": row.subject,
        "text": row.text,
        "state": row.state,
        "reason": str(Message.from_json(row.reason)) if row.reason else None,
        "attempts": row.attempts,
        "created_at": timezone.localtime(row.created_at).isoformat(),
        "sent_at": row.sent_at and timezone.localtime(row.sent_at).isoformat(),
    }


class Command(base.Command):
    help = "Lists the messages sent or to be sent, oldest first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print a JSON list")
        parser.add_argument("--client", metavar="CODE", help="only this client's")
        parser.add_argument("--state", choices=State.values, help="only those in this state")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        chosen = {name: options[name] for name in ("client", "state") if options[name]}
        rows = Outgoing.objects.filter(**chosen).select_related("user")
        if options["json"]:
            self.stdout.write(json.dumps([_entry(row) for row in in_pages(rows)], indent=1))
            return
        for row in in_pages(rows):
            entry = _entry(row)
            to = ", ".join(f"{name} {entry[name]}" for name in ("client", "broker", "user") if entry[name])
            head = (format_moment(row.created_at), row.kind, to, row.channel, row.address, row.state)
            self.stdout.write("  ".join(filter(None, (*head, entry["reason"]))))
            self.stdout.write(f"    {' '.join(row.text.split())}")
        self.stdout.write(f"Messages: {rows.count():,}.")
