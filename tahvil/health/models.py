from django.db import models


class Pulse(models.Model):
    """The last sign of life of a worker or a sweeper, on whichever host."""

    process = models.CharField(max_length=300)
    duty = models.CharField(max_length=20)  # a queue's name, or "sweeper"
    seen_at = models.DateTimeField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["process", "duty"], name="one_pulse_a_duty")]

    def __str__(self) -> str:
        return f"{self.duty} {self.process}"


class StoreMark(models.Model):
    """What `init` wrote into the store, by which every host can tell that it has the right one."""

    text = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.text
