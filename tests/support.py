"""Helpers that many tests share."""

import subprocess
from pathlib import Path

import pytest
from django.contrib.auth.models import Group, User

from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.message import Refused
from tahvil.persian.text import ascii_digits, tidy
from tahvil.printing.documents import PRINT_JOB

ROOT = Path(__file__).resolve().parent.parent
PASSWORD = "a test's own password"


def public_data(name):
    """A public file that may not be kept in the repository. The test is skipped without it."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def staff(name, *roles):
    user = User.objects.create_user(name, password=PASSWORD, is_staff=True)
    user.groups.set(Group.objects.filter(name__in=roles))
    return user


def drain(printing=False):
    """Run the queued jobs here. A test inside a transaction never commits, so nothing else would."""
    waiting = Job.objects.filter(state=Job.State.QUEUED).order_by("id")
    while job := (waiting if printing else waiting.exclude(kind=PRINT_JOB)).first():
        run_job(job.pk)
    crashed = Job.objects.filter(state=Job.State.FAILED).first()
    assert crashed is None, crashed.error


def refusal(function, *args, **kwargs):
    """What a call is refused with, in English."""
    with pytest.raises(Refused) as caught:
        function(*args, **kwargs)
    return str(caught.value)


def pdf_text(data):
    """With ASCII digits. Symbols, dates and amounts come through; some Persian words do not."""
    done = subprocess.run(["pdftotext", "-", "-"], input=data, capture_output=True, check=True)
    return ascii_digits(tidy(done.stdout.decode())).replace("٬", ",")
