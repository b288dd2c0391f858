"""What other apps hear of an account, so that they can end whatever they gave it. Each sends `user`, `by`."""

from django.dispatch import Signal

access_ended = Signal()
password_chosen = Signal()
