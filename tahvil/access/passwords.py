"""Choosing a password, and asking by e-mail for a link when it is forgotten."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext_noop
from django_otp import user_has_device

from tahvil.access import links
from tahvil.access.signals import password_chosen
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.outbox import posting
from tahvil.outbox.messages import PASSWORD_LINK
from tahvil.outbox.posting import Note, Recipient
from tahvil.trail.chain import record

MAIL_JOB = gettext_noop("Sending a password link")
_LIFETIME = timedelta(hours=1)
_PAUSE = timedelta(minutes=10)  # between letters to one user, so that no one can flood a mailbox


@transaction.atomic
def choose(user: User, password: str) -> None:
    """A new password also ends the user's tokens, and its other sessions, which Django ties to its hash."""
    user.set_password(password)
    user.save(update_fields=["password"])
    links.withdraw(user)
    password_chosen.send(User, user=user, by=user)
    record(user, gettext_noop("Chose a new password"), user)


def _may_reset_by_mail(user: User) -> bool:
    # Until a member of staff has set up codes, the mailbox alone would open the account.
    unguarded = user.is_staff and settings.TAHVIL_STAFF_NEED_CODES and not user_has_device(user)
    return user.is_active and user.has_usable_password() and not unguarded


@transaction.atomic
def ask_by_mail(email: str) -> None:
    """A job sends the letter, so that neither the page nor its delay tells who has an account."""
    for user in User.objects.select_for_update(no_key=True).filter(email__iexact=email).exclude(email=""):
        asked = queue.jobs_of(user).filter(kind=MAIL_JOB, created_at__gt=timezone.now() - _PAUSE)
        if _may_reset_by_mail(user) and not asked.exists():
            queue.enqueue(MAIL_JOB, user, user_id=user.pk, language=translation.get_language())


@transaction.atomic
def send_link(job: Job, user_id: int, language: str) -> None:
    """Issue one link and post it. However often the mail is tried, it holds that link."""
    user, cause = User.objects.select_for_update(no_key=True).get(pk=user_id), f"job:{job.pk}"
    if _may_reset_by_mail(user) and not posting.was_posted(PASSWORD_LINK, cause):
        link = links.issue(user, None, sets_password=True, lifetime=_LIFETIME)
        to, values = Recipient(user_id=user.pk, email=user.email), {"username": user.username, "link": link}
        posting.post(PASSWORD_LINK, cause, [Note(to, values, until=timezone.now() + _LIFETIME)], language)
