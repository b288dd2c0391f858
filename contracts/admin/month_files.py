"""Files of contract months. A row lists its month's series too: a future's one, or an option's strikes."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _
from import_export import fields

from contracts.admin.forms import StrikesField
from contracts.models import Expiry
from contracts.services import listing
from tahvil.admin import exchange
from tahvil.admin.columns import column_for
from tahvil.message import Message, Problem, Refused
from tahvil.persian.display import say

KEYS = ["product", "year", "month"]
FIELDS = [*KEYS, "first_trading_day", "last_trading_day", "deliverables", "asset_due", "cash_due"]

# The column is no field of a month, but files are read through fields.
STRIKES: "models.TextField[str, str]" = models.TextField(
    _("strikes"), name="strikes", blank=True, help_text=_("In rials. Put spaces between them.")
)
STRIKES.model = Expiry


def with_strikes(plain: type[exchange.Spreadsheet]) -> type[exchange.Spreadsheet]:
    class Months(exchange.Spreadsheet):
        columns = [*plain.columns, column_for(STRIKES, is_key=False)]

    return Months


class MonthResource(exchange.Resource):
    strikes = fields.Field(column_name="strikes", widget=exchange.Strict(STRIKES))

    class Meta:
        model = Expiry
        fields = (*FIELDS, "strikes")
        import_id_fields = tuple(KEYS)

    def import_data(self, *args: Any, **kwargs: Any) -> Any:
        self._notes: list[Problem] = []
        result = super().import_data(*args, **kwargs)
        result.notes = [*result.notes, *self._notes]
        return result

    def dehydrate_strikes(self, expiry: Expiry) -> str:
        listed = expiry.series.values_list("strike", flat=True)
        return " ".join(map(str, sorted(set(filter(None, listed)))))

    def import_instance(self, instance: Expiry, row: dict[str, Any], **kwargs: Any) -> None:
        self._new_strikes: list[int] = []
        super().import_instance(instance, row, **kwargs)
        try:
            typed = StrikesField.parse(self.fields["strikes"].widget.clean(row.get("strikes", "")))
            if typed and instance.last_trading_day:
                self._new_strikes = listing.missing_strikes(instance, typed)
            if not (typed or instance.pk) and instance.product.is_option:
                bare = Message(
                    "%(expiry)s has no strikes, so nothing of it can trade yet.", expiry=instance.month_code
                )
                self._notes.append(Problem(bare))
        except Refused as refusal:
            raise ValidationError({"strikes": [say(problem) for problem in refusal.problems]}) from None
        except ValueError as error:
            raise ValidationError({"strikes": str(error)}) from None

    def skip_row(self, instance: Expiry, *args: Any, **kwargs: Any) -> bool:
        is_whole = instance.pk and (instance.product.is_option or instance.series.exists())
        return bool(is_whole and not self._new_strikes and super().skip_row(instance, *args, **kwargs))

    def do_instance_save(self, instance: Expiry, is_create: bool) -> None:
        listing.save_month(instance)

    def after_save_instance(self, instance: Expiry, row: dict[str, Any], **kwargs: Any) -> None:
        if not self.before and not row.get("deliverables"):
            row.pop("deliverables", None)
            instance.deliverables.set(listing.standing_deliverables(instance))
        if self._new_strikes:
            try:
                listing.list_strikes(instance, self._new_strikes, kwargs.get("user"))
            except Refused as refusal:
                raise ValidationError({"strikes": [say(problem) for problem in refusal.problems]}) from None
