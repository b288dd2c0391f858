import io
import json

from django.core.management import call_command
from django.test import Client as Browser


def printed(kind, first="1403/07/01", last="1403/07/30", *flags):
    out = io.StringIO()
    call_command("report", kind, "--from", first, "--to", last, *flags, stdout=out, stderr=io.StringIO())
    return out.getvalue()


def report(kind, first="1403/07/01", last="1403/07/30"):
    return json.loads(printed(kind, first, last, "--json"))


def browser(user):
    made = Browser()
    made.force_login(user)
    return made
