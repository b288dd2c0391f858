from datetime import timedelta

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tahvil.backup.models import Restore
from tahvil.outbox.kinds import KINDS
from tahvil.shadow.models import Shadow

_IN_TURN = ("-vital", "-urgent", "expires_at", "id")
_PATIENCE = timedelta(minutes=15)  # after which a message that no one has tried to send is stuck


class Channel(models.TextChoices):
    SMS = "sms", _("SMS")
    MAIL = "mail", _("E-mail")
    SITE = "site", _("On the site")


class State(models.TextChoices):
    KEPT = "kept", _("Kept, not sent")  # there was no gateway when it was written; it is never sent
    QUEUED = "queued", _("Waiting to be sent")
    SENDING = "sending", _("Being sent")
    SENT = "sent", _("Handed to the gateway")
    DELIVERED = "delivered", _("Reached the phone")
    UNDELIVERED = "undelivered", _("Did not reach the phone")
    FAILED = "failed", _("Could not be sent")
    UNKNOWN = "unknown", _("Perhaps sent")
    EXPIRED = "expired", _("Too late to send")
    WITHDRAWN = "withdrawn", _("Withdrawn before sending")  # it met an objection
    SHOWN = "shown", _("Not read yet")
    READ = "read", _("Seen")


class Outbox(models.QuerySet["Outgoing"]):
    def lost(self) -> "Outbox":
        """The messages that left the queue unsent, or perhaps unsent, and that staff have not noted yet."""
        return self.filter(state__in=[State.FAILED, State.UNKNOWN, State.EXPIRED], noted=False)

    def troubled(self) -> "Outbox":
        """The lost messages, and those that are stuck in the queue, however old."""
        held_up = ~models.Q(reason={}) | models.Q(created_at__lt=timezone.now() - _PATIENCE)
        return self.lost() | self.filter(held_up, state__in=[State.QUEUED, State.SENDING])

    def due(self) -> "Outbox":
        """Those whose next step is due. What came from a backup waits until staff have reconciled."""
        held = Restore.objects.filter(reconciled_at=None, restored_at__gte=models.OuterRef("created_at"))
        return self.filter(~models.Exists(held), due_at__lte=timezone.now())

    def in_turn(self) -> "Outbox":
        """In the order of sending: vital, urgent, then the rest; and in each, the first to expire."""
        return self.order_by(*_IN_TURN)

    def on_the_site(self) -> "Outbox":
        """Those that pages and feeds list for their recipients, which leaves out shadow mode's."""
        in_shadow = Shadow.covering(models.OuterRef("created_at"))
        return self.filter(~models.Exists(in_shadow), channel=Channel.SITE)


class Outgoing(models.Model):
    """One message to one recipient by one channel, with its fate."""

    cause = models.CharField(_("cause"), max_length=120)
    kind = models.CharField(_("kind"), max_length=40)
    channel = models.CharField(_("channel"), max_length=4, choices=Channel)
    recipient = models.CharField(max_length=320)  # tells one cause's messages apart
    client = models.CharField(_("client code"), max_length=40, blank=True, db_index=True)
    broker = models.CharField(_("broker code"), max_length=40, blank=True)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+", verbose_name=_("user")
    )
    address = models.CharField(_("number or address"), max_length=254, blank=True)
    subject = models.CharField(_("subject"), max_length=200)
    text = models.TextField(_("text"))  # with its secret hidden
    sealed = models.TextField(blank=True)  # the secret, encrypted, until the message leaves the queue
    link = models.CharField(max_length=200, blank=True)  # the page that it is about
    facts = models.JSONField(default=dict)  # for the feed, and for objections
    place = models.BigIntegerField(null=True)  # in its broker's feed

    state = models.CharField(_("state"), max_length=12, choices=State)
    reason = models.JSONField(_("reason"), default=dict)  # a Message: what the last try met
    vital = models.BooleanField(default=False)
    urgent = models.BooleanField(default=False, db_default=False)
    noted = models.BooleanField(default=False, db_default=False)  # staff have seen that it was lost
    attempts = models.IntegerField(_("attempts"), default=0)
    unanswered = models.IntegerField(default=0)  # tries that the gateway may have accepted
    holder = models.CharField(max_length=40, blank=True)  # the job and attempt that is sending it
    local_id = models.BigIntegerField()  # our number for it at the gateway
    gateway_id = models.CharField(_("the gateway's number"), max_length=60, blank=True)
    created_at = models.DateTimeField(_("created"), db_index=True)
    due_at = models.DateTimeField(null=True)  # of the next try, or the next question about its fate
    expires_at = models.DateTimeField()
    sent_at = models.DateTimeField(_("sent"), null=True)

    objects = Outbox.as_manager()

    class Meta:
        ordering = ["-id"]
        default_permissions = ("view",)
        verbose_name = _("message")
        verbose_name_plural = _("outbox")
        constraints = [
            models.UniqueConstraint(fields=["cause", "kind", "recipient"], name="one_message_a_cause")
        ]
        indexes = [
            models.Index(fields=["due_at"], condition=models.Q(due_at__isnull=False), name="outgoing_due"),
            models.Index(fields=["state", "channel", *_IN_TURN], name="outgoing_in_turn"),
            models.Index(fields=["broker", "channel", "place"], name="outgoing_feed"),
            models.Index(fields=["broker", "client", "state"], name="outgoing_by_party"),
        ]

    def __str__(self) -> str:
        return self.subject

    @property
    def tone(self) -> str:
        """The colour of its state's badge."""
        if self.state in (State.FAILED, State.EXPIRED, State.UNDELIVERED):
            return "bad"
        if self.state in (State.QUEUED, State.SENDING, State.UNKNOWN):
            return "gold"
        return "quiet" if self.state in (State.KEPT, State.WITHDRAWN, State.SHOWN) else "good"


class Wording(models.Model):
    """What staff have changed in one kind of message. An empty field means the shipped words."""

    kind = models.CharField(_("kind"), max_length=40, unique=True)
    subject = models.CharField(_("subject"), max_length=200, blank=True)
    text = models.TextField(_("text"), blank=True)
    by_sms = models.BooleanField(_("by SMS"), default=True)
    by_mail = models.BooleanField(_("by e-mail"), default=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ("view",)
        verbose_name = _("wording of a message")
        verbose_name_plural = _("wordings of messages")

    def __str__(self) -> str:
        return str(KINDS[self.kind].title) if self.kind in KINDS else self.kind

    def get_absolute_url(self) -> str:
        return reverse("admin:outbox_wording_change", args=[self.pk])


class Phone(models.Model):
    """Where a broker's user or a member of staff gets its SMS."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="phone")
    mobile = models.CharField(_("mobile number"), max_length=11)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.mobile
