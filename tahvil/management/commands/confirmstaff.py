from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from tahvil.access import handovers, vouching
from tahvil.management import base
from tahvil.message import Message, Refused


class Command(base.Command):
    help = "Confirms that a staff account is in its owner's hands, when no independent colleague can."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> str:
        base.require_init()
        user = User.objects.filter(username=username, is_staff=True).first()
        if user is None:
            raise Refused(Message("There is no user named %(name)s.", name=username))
        with transaction.atomic():
            count = handovers.confirm(user, None)
            vouching.withdraw_if_settled(user)
        return f"{username} now counts as a person of their own." if count else "Nothing was to be confirmed."
