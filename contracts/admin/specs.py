from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from contracts.admin.forms import ProductCopyForm, VersionForm
from contracts.letters import compose
from contracts.models import Product, SpecVersion
from contracts.services import copies, specs
from tahvil.admin import exchange
from tahvil.admin.base import BaseAdmin
from tahvil.approvals import decisions
from tahvil.views import reporting_refusals

_SECTIONS = {  # each runs from the field named here to the next section's first
    "product": None,
    "underlying": _("The contract"),
    "margin_a": _("Margin and closing price"),
    "opens": _("Hours"),
    "request_minutes": _("Deadlines"),
    "trading_fee_broker": _("Fees, for each side"),
    "damages": _("Delivery"),
    "position_limit": _("Limits"),
}


def _fieldsets() -> list[Any]:
    sections: list[Any] = []
    for name in SpecVersion.figure_names():
        if name in _SECTIONS:
            sections.append((_SECTIONS[name], {"fields": []}))
        sections[-1][1]["fields"].append(name)
    return sections


@admin.register(SpecVersion)
class SpecVersionAdmin(BaseAdmin):
    list_display = ["__str__", "in_force_from", "active", "frozen", "unconfirmed"]
    list_filter = ["product", "active", "frozen"]
    list_select_related = ["product"]
    search_fields = ["product__code", "product__name", "underlying"]
    fieldsets = _fieldsets()
    view_on_site = False
    import_keys = ["product", "in_force_from"]
    file_fields = SpecVersion.figure_names()

    @admin.display(description=_("assumed figures"))
    def unconfirmed(self, spec: SpecVersion) -> int | None:
        return len(spec.assumed) or None

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["product"] if obj else []

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.frozen)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.active)

    def get_resource_classes(self, request: HttpRequest) -> list[type[exchange.Resource]]:
        base: Any = super().get_resource_classes(request)[0]

        class DraftsOnly(base):
            def validate_instance(self, instance: SpecVersion, *args: Any, **kwargs: Any) -> None:
                if instance.active:
                    raise ValidationError(
                        gettext("A file cannot change an approved version. Give it a new date.")
                    )
                super().validate_instance(instance, *args, **kwargs)

        return [DraftsOnly]

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        if spec := context["original"]:
            spec = SpecVersion.objects.get(pk=spec.pk)  # a refused form has written into the original
            context["assumed"] = [(name, specs.label(name), specs.shown(spec, name)) for name in spec.assumed]
            context["proposals"] = decisions.pending(spec)
            for name, field in context["adminform"].form.fields.items():
                if name in spec.assumed:
                    field.label = format_html(
                        '{} <span class="badge gold">{}</span>', field.label, _("assumed")
                    )
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not obj.active:
            obj.assumed = [name for name in obj.assumed if name not in form.changed_data]
            super().save_model(request, obj, form, change)
        elif form.changed_data:
            with reporting_refusals(request):
                specs.propose_change(
                    obj, {name: form.cleaned_data[name] for name in form.changed_data}, request.user
                )

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        if not form.instance.active:
            super().save_related(request, form, formsets, change)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if not obj.active:
            return super().response_change(request, obj)
        return redirect(decisions.pending(obj).first() or obj)

    def get_urls(self) -> list[Any]:
        pages = {"step": require_POST(self.step), "copy": self.copy, "table": self.table}
        own = [
            path(f"<int:pk>/{name}/", self.admin_site.admin_view(page), name=f"contracts_specversion_{name}")
            for name, page in pages.items()
        ]
        return [*own, *super().get_urls()]

    def table(self, request: HttpRequest, pk: str) -> HttpResponse:
        spec = self.viewable(request, pk)
        with reporting_refusals(request):
            table = compose.spec_table(spec)
            return self.render(request, "admin/contracts/specversion/table.html", str(spec), table=table)
        return redirect(spec)

    def copy(self, request: HttpRequest, pk: str) -> HttpResponse:
        source, user = self.operable(request, pk), request.user
        like = Product(
            kind=source.product.kind, asset=source.product.asset, day_in_symbol=source.product.day_in_symbol
        )
        version = VersionForm(request.POST if "version" in request.POST else None, prefix="version")
        product = ProductCopyForm(request.POST if "product" in request.POST else None, instance=like)
        if version.is_valid():
            draft = copies.copy_spec(source, version.cleaned_data["day"], user)
        elif product.is_valid():
            typed = {name: product.cleaned_data[name] for name in ("day", "underlying", "asset_symbol")}
            draft = copies.copy_product(source, like, user=user, **typed)
        else:
            title = gettext("Start from a copy: %(spec)s") % {"spec": source}
            return self.render(
                request, "admin/contracts/specversion/copy.html", title, version=version, product=product
            )
        messages.success(request, gettext("The copy is made. Change its figures, save, and then propose it."))
        return redirect(draft)

    def step(self, request: HttpRequest, pk: str) -> HttpResponse:
        spec = self.operable(request, pk)
        with reporting_refusals(request):
            if "propose" in request.POST:
                return redirect(specs.propose_in_force(spec, request.user))
            specs.confirm(spec, request.POST.getlist("figure"), request.user)
            messages.success(request, gettext("The ticked figures are confirmed."))
        return redirect(spec)
