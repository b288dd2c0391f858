"""The admin's import of clients, which takes the columns of a broker's clients file."""

from typing import Any

from import_export.fields import Field

from settlement.book import clients
from settlement.files import kinds
from settlement.files.known import Known
from settlement.messages.numbers import announce_changes
from settlement.models import Client
from tahvil.imports.bulk import BulkResource
from tahvil.tables.reader import Column


class ClientResource(BulkResource):
    @classmethod
    def upload_columns(cls) -> dict[str, Column]:
        columns = {column.name: column for column in Known(aliases=clients.aliases()).columns(kinds.CLIENTS)}
        return {**columns, "code": columns["client"]}

    def after_init_instance(self, instance: Any, new: bool, row: Any, **kwargs: Any) -> None:
        super().after_init_instance(instance, new, row, **kwargs)
        instance.stored_broker_id = instance.broker_id

    def import_field(
        self, field: Field, instance: Client, row: Any, is_m2m: bool = False, **kwargs: Any
    ) -> None:
        """An empty cell erases nothing that is stored."""
        if not (self.before and row.get(field.column_name) in (None, "")):
            super().import_field(field, instance, row, is_m2m, **kwargs)

    def before_save_instance(self, instance: Any, row: Any, **kwargs: Any) -> None:
        """As `Client.save` does."""
        if instance.transfer_barred != self.before.get("transfer_barred"):
            instance.barred_by_staff = instance.transfer_barred

    def after_writing(self) -> None:
        announce_changes(Client.objects.all())
