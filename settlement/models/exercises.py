from django.db import models

from settlement.models.runs import Run
from tahvil.persian.fields import DayField


class Exercise(models.Model):
    """Futures lots that a final run of options adds after one day's close, or that its reversal takes out.

    The next close takes them into its own lots. The database refuses to change or delete a row.
    """

    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    symbol = models.CharField(max_length=40)
    day = DayField(db_index=True)
    price = models.BigIntegerField()  # the settlement price to which they are marked: the latest at the time
    lots = models.JSONField()
    undoes = models.BooleanField(default=False)

    class Meta:
        ordering = ["id"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["run", "undoes"], name="exercised_once")]

    def __str__(self) -> str:
        return f"{self.symbol} #{self.run_id}"
