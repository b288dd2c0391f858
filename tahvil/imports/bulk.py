"""django-import-export's bulk mode, made to write a whole file at once."""

from functools import cached_property
from typing import Any

import tablib
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from tahvil.admin.exchange import IMPORTED, Resource, has_problems, overtaken
from tahvil.trail.chain import record_many, snapshot


class BulkResource(Resource):
    """For a long list of independent rows, with one unique key and no many-to-many field.

    Rows are checked in no transaction, and then written together. The model's `save` is not called.
    """

    class Meta:
        use_bulk = skip_diff = True
        batch_size = None

    def import_data(self, dataset: tablib.Dataset, dry_run: bool = False, *args: Any, **kwargs: Any) -> Any:
        result = super().import_data(dataset, False, *args, **{**kwargs, "use_transactions": False})
        if not dry_run and not has_problems(result):
            self.save_checked(dataset, kwargs.get("user"))
        return result

    def _begin(self) -> None:
        super()._begin()
        (self._key,) = self.get_import_id_fields()
        self._changes: list[tuple[Any, dict[str, Any], dict[str, Any]]] = []
        self._stored = {getattr(row, self._key): row for row in self._meta.model._default_manager.order_by()}

    def get_instance(self, instance_loader: Any, row: Any) -> Any:
        instance = self._stored.get(self.fields[self._key].clean(row))
        for field in self._relations if instance else ():  # with no query for each
            setattr(instance, field.name, self._relations[field].get(getattr(instance, field.attname)))
        return instance

    @cached_property
    def _relations(self) -> dict[Any, dict[int, Any]]:
        related = (it.widget.field for it in self.get_import_fields() if it.widget.field.many_to_one)
        return {field: field.related_model._default_manager.in_bulk() for field in related}

    def skip_row(self, instance: Any, original: Any, row: Any, import_validation_errors: Any = None) -> bool:
        return not import_validation_errors and snapshot(instance) == self.before

    def validate_instance(self, instance: Any, import_validation_errors: Any = None, *_: Any) -> None:
        """As usual, but for what takes a query and is known already: that keys are unique, and rows exist."""
        errors = dict(import_validation_errors or {})
        known = [f.name for f in instance._meta.fields if f.is_relation and getattr(instance, f.attname)]
        try:
            instance.full_clean([*errors, *known], validate_unique=False, validate_constraints=False)
        except ValidationError as error:
            errors = error.update_error_dict(errors)
        if errors:
            raise ValidationError(errors)

    def _record(self, instance: Any, after: dict[str, Any], user: User | None) -> None:
        self._changes.append((instance, self.before, after))

    def bulk_create(self, *args: Any, **kwargs: Any) -> None:
        """Nothing is written until every row has passed."""

    bulk_update = bulk_create

    @transaction.atomic
    def save_checked(self, dataset: tablib.Dataset, user: User | None) -> None:
        rows = self._meta.model._default_manager.order_by()
        old = {row.pk: (row, before, after) for row, before, after in self._changes if before}
        names = {name for _, before, after in old.values() for name in after if after[name] != before[name]}
        for stored in rows.select_for_update(no_key=True).in_bulk(list(old)).values():
            if snapshot(stored) != old[stored.pk][1]:
                raise overtaken()
        try:
            rows.bulk_create([row for row, before, _ in self._changes if not before], batch_size=2000)
        except IntegrityError:
            raise overtaken() from None
        if names:  # an insert that meets its own row is many times faster than bulk_update
            changed = [row for row, _, _ in old.values()]
            rows.bulk_create(changed, 2000, update_conflicts=True, update_fields=names, unique_fields=["pk"])
        self.after_writing()
        record_many(user, IMPORTED, [(row, was, {**now, "id": row.pk}) for row, was, now in self._changes])

    def after_writing(self) -> None:
        """For what else belongs in the transaction."""
