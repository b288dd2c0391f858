"""The settings that staff turn on and off."""

from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.models import Switch
from tahvil.message import Message
from tahvil.trail.chain import record

CONFIRMATIONS = "confirmations"
SUMS = "sums"
INBOX, DAYS, INTAKE, JUDGING = "inbox", "days", "intake", "judging"
PROPOSALS, INSTRUCTIONS, ANNOUNCEMENTS, REMINDERS = "proposals", "instructions", "announcements", "reminders"


class Setting(NamedTuple):
    what: Message
    automatic: bool = True  # a step of the clock: on in a new installation, off in an upgraded one


SETTINGS = {
    INBOX: Setting(Message("Take files from the inbox.")),
    DAYS: Setting(Message("Close a day once its files are whole.")),
    INTAKE: Setting(Message("Open and close each expiry's intake at its deadlines.")),
    JUDGING: Setting(Message("Run each expiry's allocation when it falls due.")),
    PROPOSALS: Setting(Message("Propose the result, in the name of whoever released the notices.")),
    INSTRUCTIONS: Setting(Message("Write instructions to the folder for collection.")),
    ANNOUNCEMENTS: Setting(Message("Draft announcements when they are due.")),
    REMINDERS: Setting(Message("Remind clients of what expires.")),
    SUMS: Setting(
        Message("Require sums: a day closes from the inbox only if `ready` lists a sum for each file."),
        automatic=False,
    ),
    CONFIRMATIONS: Setting(
        Message(
            "Wait for confirmations (recommended): deliver only against confirmed payment. "
            "While this is off, every payment is presumed to be made."
        ),
        automatic=False,
    ),
}


def states() -> dict[str, bool]:
    stored = dict(Switch.objects.values_list("name", "on"))
    return {name: stored.get(name, setting.automatic) for name, setting in SETTINGS.items()}


def is_on(name: str) -> bool:
    return states()[name]


@transaction.atomic
def turn(name: str, on: bool, user: User | None) -> None:
    if is_on(name) != on:
        switch, _ = Switch.objects.update_or_create(name=name, defaults={"on": on})
        record(user, gettext_noop("Changed a setting"), switch, {name: not on}, {name: on})
