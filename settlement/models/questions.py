"""What is asked of a person about a file, and the answers that are remembered."""

from django.conf import settings
from django.db import models

from settlement.models.parties import Broker
from settlement.models.uploads import Upload
from tahvil.message import Message


class FileQuestion(models.Model):
    """Only a file that raised a question, or was read by an answer, has one."""

    upload = models.OneToOneField(Upload, models.PROTECT, primary_key=True, related_name="+")
    doubts = models.JSONField(default=list)  # see files.doubts
    preview = models.JSONField(default=dict)  # of a refused file: see tahvil.tables.answers
    answered = models.CharField(max_length=40, blank=True)  # the layout whose answer it was read by

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.upload_id)

    @property
    def is_of_figures(self) -> bool:
        """Whether a doubt compares the file's figures with known ones. The others are about what it is."""
        return any(doubt["pairs"] and "repeats" not in doubt for doubt in self.doubts)

    def summary(self, name: str) -> Message:
        """Why the file of this name waits, in a line."""
        if self.is_of_figures:
            return Message("The figures of %(file)s are far from what is known.", file=name)
        return Message("%(file)s waits for a person to look at it.", file=name)

    @property
    def repeats(self) -> int:
        """The id of the earlier statement that the file may be again, or zero."""
        return next((doubt["repeats"] for doubt in self.doubts if "repeats" in doubt), 0)

    @classmethod
    def doubted(cls) -> models.QuerySet[Upload]:
        """The files that do not count until a person has looked at their figures, the oldest first."""
        pending = Upload.objects.filter(state=Upload.State.PENDING)
        return pending.filter(pk__in=cls.objects.exclude(doubts=[]).values("upload")).order_by("id")


class LayoutAnswer(models.Model):
    """How to read one layout of one kind of file, from a broker or, with no broker, from staff."""

    broker = models.ForeignKey(Broker, models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=12)
    layout = models.CharField(max_length=40)
    answer = models.JSONField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.kind} {self.layout}"
