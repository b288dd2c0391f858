from django.apps import apps
from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        REFUSED = "refused", _("Refused")  # bad input; `problems` says why
        FAILED = "failed", _("Failed")  # crashed on every attempt, or was given up

    ACTIVE = (State.QUEUED, State.RUNNING)

    kind = models.CharField(_("kind"), max_length=60)
    subject = models.CharField(_("subject"), max_length=100, blank=True, db_index=True)
    arguments = models.JSONField(_("arguments"), default=dict)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("user")
    )
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.QUEUED, db_index=True)
    done = models.IntegerField(_("steps done"), default=0)
    total = models.IntegerField(_("steps in all"), default=1)
    problems = models.JSONField(_("problems"), default=list)
    error = models.TextField(_("error"), blank=True)
    held = models.BooleanField(_("held after a restore"), default=False, db_default=False)
    attempts = models.IntegerField(_("attempts"), default=0)
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    due_at = models.DateTimeField(
        _("waiting since"), null=True
    )  # later than now during a pause between tries
    started_at = models.DateTimeField(_("started"), null=True)
    seen_at = models.DateTimeField(_("last sign of life"))
    finished_at = models.DateTimeField(_("finished"), null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("background job")
        verbose_name_plural = _("background jobs")

    def __str__(self) -> str:
        return gettext(self.kind)

    @property
    def active(self) -> bool:
        return self.state in self.ACTIVE

    @property
    def about(self) -> models.Model | None:
        """The row that it works on, if that is still there."""
        table, _colon, pk = self.subject.partition(":")
        try:
            return apps.get_model(table)._default_manager.filter(pk=pk).first()
        except (LookupError, ValueError):  # none, or a table of an earlier release
            return None

    def progress(self, done: int, total: int | None = None) -> None:
        """Show how far the work is. Call it outside transactions, or no one sees it."""
        self.done, self.total = done, total or self.total
        Job.objects.filter(pk=self.pk).update(done=self.done, total=self.total)
