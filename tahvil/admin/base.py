"""The three kinds of admin: editable, read-only, and a page of our own."""

from collections.abc import Sequence
from typing import Any, cast

from django.contrib import admin
from django.contrib.admin.utils import NotRelationField, get_fields_from_path
from django.contrib.admin.widgets import RelatedFieldWidgetWrapper
from django.core.exceptions import FieldDoesNotExist, PermissionDenied
from django.db import models
from django.forms import ChoiceField
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext_noop

from tahvil.access.roles import can_operate
from tahvil.admin import exchange, site
from tahvil.admin.guarded import Guarded
from tahvil.imports.pages import ImportPages
from tahvil.message import Refused
from tahvil.money import LARGEST
from tahvil.persian import forms, searching
from tahvil.persian.display import say
from tahvil.persian.fields import NameField
from tahvil.tables import allowance
from tahvil.trail.chain import record, snapshot, subject_of
from tahvil.trail.models import Record
from tahvil.views import signed_in_user

_NOT_EXPORTED = (models.JSONField, models.BinaryField, models.AutoField, models.FileField)


class BaseAdmin(ImportPages, Guarded):
    """Every list exports. It imports too if `import_keys` names the fields that identify a row."""

    import_keys: Sequence[str] = ()
    file_fields: Sequence[str] = ()  # the columns of its files; by default every plain field
    file_resource: type[exchange.Resource] = exchange.Resource
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    formfield_overrides = {
        models.IntegerField: {"form_class": forms.WholeField, "widget": forms.FigureInput},
        models.BigIntegerField: {"form_class": forms.WholeField, "widget": forms.FigureInput},
        models.DecimalField: {"form_class": forms.RateField, "widget": forms.FigureInput},
        models.TimeField: {"form_class": forms.ClockField, "widget": forms.FigureInput},
        models.DateTimeField: {"form_class": forms.MomentField, "widget": forms.FigureInput},
    }

    def has_operate_permission(self, request: HttpRequest) -> bool:
        return can_operate(request.user)

    def has_import_permission(self, request: HttpRequest) -> bool:
        return bool(self.import_keys) and super().has_import_permission(request)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        title = capfirst(str(self.opts.verbose_name_plural))
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if isinstance(field, ChoiceField) and isinstance(field.widget, RelatedFieldWidgetWrapper):
            field.widget = field.widget.widget  # without the icons that open other forms in pop-ups
            field.widget.choices = field.choices
        return field

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        too_large = value.isdecimal() and int(value[:30]) > LARGEST
        return not too_large and super().lookup_allowed(lookup, value, cast(HttpRequest, request))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return super().get_search_results(request, queryset, searching.as_stored(search_term)[:100])

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        """Names are matched however they are spelled."""
        return [f"{path}__loosely" if self._is_name(path) else path for path in self.search_fields]

    def _is_name(self, path: str) -> bool:
        try:
            return isinstance(get_fields_from_path(self.model, path)[-1], NameField)
        except (FieldDoesNotExist, NotRelationField):  # it has a lookup of its own
            return False

    # Files

    def _file_fields(self) -> Sequence[str]:
        plain = (f.name for f in self.opts.fields if not isinstance(f, _NOT_EXPORTED))
        return self.file_fields or list(plain)

    def get_resource_classes(self, request: HttpRequest) -> list[type[exchange.Resource]]:
        return [exchange.resource_for(self.model, self._file_fields(), self.import_keys, self.file_resource)]

    def get_import_formats(self) -> list[type[exchange.Spreadsheet]]:
        like = self.file_resource.upload_columns()
        return [exchange.format_for(self.model, self._file_fields(), self.import_keys, like)]

    def get_export_formats(self) -> list[type[exchange.Spreadsheet]]:
        return [exchange.Spreadsheet]

    def get_export_queryset(self, request: HttpRequest) -> Any:
        related = [name for name in self._file_fields() if self.opts.get_field(name).many_to_one]
        rows = super().get_export_queryset(request)
        allowance.foresee(rows.count() * len(self._file_fields()))
        record(request.user, gettext_noop("Exported a list"), request.user, after={"list": self.opts.label})  # type: ignore[arg-type]
        return rows.select_related(*related)

    def add_data_read_fail_error_to_form(self, form: Any, e: Exception) -> None:
        if not isinstance(e, Refused):
            raise e
        for problem in e.problems:
            form.add_error("import_file", say(problem))

    # The trail

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        form.before = snapshot(self.model._default_manager.get(pk=obj.pk)) if change else {}
        super().save_model(request, obj, form, change)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        self.check_saved(request, form)
        action = gettext_noop("Changed") if change else gettext_noop("Added")
        record(signed_in_user(request), action, form.instance, form.before, snapshot(form.instance))

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for row in queryset:
            record(signed_in_user(request), gettext_noop("Deleted"), row, snapshot(row))
        return super().log_deletions(request, queryset)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        row = self.viewable(request, object_id)
        records = Record.objects.filter(subject=subject_of(row))[:200]
        return self.render(request, "admin/trail.html", str(row), records=records)

    # Pages of our own

    def viewable(self, request: HttpRequest, object_id: str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (row := self.get_object(request, str(object_id))) is None:
            raise Http404
        return row

    def operable(self, request: HttpRequest, object_id: str) -> Any:
        if not can_operate(request.user):
            raise PermissionDenied
        return self.viewable(request, object_id)

    def render(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        """For a template that extends admin/page.html."""
        return site.render(request, template, title, **{"opts": self.opts, **context})


class ReadOnlyAdmin(BaseAdmin):
    """Rows that only services write."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class PageAdmin(ReadOnlyAdmin):
    """A list whose rows open `page` instead of a form. The page checks who may POST."""

    def page(self, request: HttpRequest, row: Any) -> HttpResponse:
        raise NotImplementedError

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.page(request, self.viewable(request, object_id))
