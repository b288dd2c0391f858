import json
from datetime import datetime
from typing import Any

from django.conf import settings
from django.utils import translation

from settlement.today.checklist import checklist
from settlement.today.expiries import underway
from settlement.today.late_brokers import late_brokers
from settlement.today.timeline import WorkingDay
from settlement.today.waiting import waiting
from tahvil.management import base
from tahvil.persian.dates import format_day, format_moment


def _moment(when: datetime | None) -> str | None:
    return format_moment(when) if when else None


def status() -> dict[str, Any]:
    work, expiries = WorkingDay(), underway()
    return {
        "last_closed": format_day(work.last.day.day) if work.last else None,
        "day": format_day(work.day),
        "timeline": [
            {"what": one.what, "state": one.status or "coming", "at": _moment(one.at), "detail": one.detail}
            for one in work.timeline
        ],
        "waiting": [
            {
                "kind": one.kind,
                "what": f"{one.what} ({one.why})" if one.why else str(one.what),
                "overdue": one.overdue,
                "due": _moment(one.due),
                "for": "approver" if one.proposal else "operator",
                "action": str(one.action),
                "url": settings.TAHVIL_URL + one.url,
            }
            for one in waiting(work, expiries)
        ],
        "late_brokers": [
            {
                "broker": one.broker.code,
                "what": str(one.what),
                "overdue": one.overdue,
                "due": _moment(one.due),
            }
            for one in late_brokers(expiries)
        ],
        "checklist": [
            {"what": str(one.what), "done": one.done, "optional": one.optional} for one in checklist()
        ],
    }


def _text(found: dict[str, Any]) -> list[str]:
    def flagged(one: dict[str, Any]) -> str:
        return (
            ("OVERDUE  " if one["overdue"] else "")
            + one["what"]
            + (f"  Due {one['due']}." if one["due"] else "")
        )

    sections = {
        "To set up": [f"[{'x' if one['done'] else ' '}] {one['what']}" for one in found["checklist"]],
        f"The day, {found['day']}": [
            f"{one['state']:7}{(one['at'] or '')[11:16]:6}{one['what']}  {one['detail']}".rstrip()
            for one in found["timeline"]
        ],
        "Waiting": [f"{flagged(one)}\n    {one['action']}: {one['url']}" for one in found["waiting"]]
        or ["Nothing."],
        "Late brokers": [f"{one['broker']}  {flagged(one)}" for one in found["late_brokers"]],
    }
    lines = [f"Last closed: {found['last_closed'] or 'no day yet'}"]
    for title, rows in sections.items():
        lines += ["", title, *(f"  {row}" for row in rows)] if rows else []
    return lines


class Command(base.Command):
    help = "Prints what the Today page shows: the day, what waits for a person, and who is late."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--json", action="store_true", help="print JSON alone")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        with translation.override("en"):
            found = status()
        self.stdout.write(json.dumps(found, indent=2) if options["json"] else "\n".join(_text(found)))
