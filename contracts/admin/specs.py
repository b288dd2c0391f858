from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from contracts import figures
from contracts.admin import defining, spec_form
from contracts.admin.forms import ProductCopyForm, SampleForm, VersionForm
from contracts.letters import compose
from contracts.models import Product, SpecVersion
from contracts.services import copies, doubts, samples, specs
from tahvil.admin import exchange
from tahvil.admin.base import BaseAdmin
from tahvil.approvals import decisions
from tahvil.views import reporting_refusals, signed_in_user


def _fieldsets() -> list[Any]:
    """Those of no product in particular. A page has only its product's: see `get_fieldsets`."""
    groups = [(title, {"fields": [one.name for one in group]}) for title, group in figures.GROUPS]
    return [(None, {"fields": ["product", "in_force_from"]}), *groups]


def _product_of(request: HttpRequest) -> Product | None:
    """The product that a new version is for."""
    typed = request.POST.get("product") or request.GET.get("product") or ""
    return (
        Product.objects.filter(pk=typed).first()
        if typed.isascii() and typed.isdecimal() and len(typed) < 10
        else None
    )


@admin.register(SpecVersion)
class SpecVersionAdmin(BaseAdmin):
    list_display = ["__str__", "in_force_from", "active", "frozen", "unconfirmed"]
    list_filter = ["product", "active", "frozen"]
    list_select_related = ["product"]
    search_fields = ["product__code", "product__name", "underlying"]
    form = spec_form.SpecForm
    import_export_change_list_template = "admin/contracts/specversion/change_list.html"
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

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        product = obj.product if obj else _product_of(request)
        return spec_form.fieldsets_of(product) if product else super().get_fieldsets(request, obj)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if _product_of(request) is None:
            return self.define(request)
        return super().add_view(request, *args, **kwargs)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """The model's defaults are the first products' rules. A new future is seldom copper."""
        usual: dict[str, Any] = {"final_price": SpecVersion.FinalPrice.SETTLEMENT, "charges_vat": False}
        product = _product_of(request)
        if product and product.future and (under := product.future.specs.first()):
            usual |= {"size": under.size, "unit": under.unit}
        return usual | super().get_changeform_initial_data(request)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        # A refused form has written into the original.
        stored = context["original"] and SpecVersion.objects.get(pk=context["original"].pk)
        product = stored.product if stored else _product_of(request)
        assert product
        editable = not stored or self.has_change_permission(request, stored)
        context |= {
            "stored": stored,
            "editable": editable,
            "groups": spec_form.rows(product, stored, context["adminform"].form),
            "ticked": request.POST.getlist("figure"),
            "subtitle": str(stored or product),
        }
        if stored:
            context["proposals"] = decisions.pending(stored)
            context["timeline"] = spec_form.timeline_of(stored) if stored.active else []
            context["assumed"] = [
                (name, specs.label_in(product, name), specs.with_unit(stored, name))
                for name in stored.assumed
            ]
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """Edits and ticks come in one form, so that neither can drop the other."""
        ticked = [name for name in request.POST.getlist("figure") if name not in form.changed_data]
        if not obj.active:
            obj.assumed = [name for name in obj.assumed if name not in form.changed_data]
            counting = {figure.name for figure in figures.applying(obj)} - set(form.changed_data)
            obj.unreviewed = [name for name in obj.unreviewed if name in counting]
            super().save_model(request, obj, form, change)
            if form.changed_data or ticked:
                decisions.withdraw(obj)
        if ticked:
            specs.confirm(obj, ticked, signed_in_user(request))
            obj.refresh_from_db(fields=["assumed", "unreviewed"])
            messages.success(request, gettext("The ticked figures are confirmed."))
        if obj.active and form.changed_data:
            with reporting_refusals(request):
                changes = {name: form.cleaned_data[name] for name in form.changed_data}
                obj.proposal = specs.propose_change(obj, changes, signed_in_user(request))

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        if not form.instance.active:
            super().save_related(request, form, formsets, change)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return self._check(request, obj) or super().response_add(request, obj, post_url_continue)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if not obj.active:
            return self._check(request, obj) or super().response_change(request, obj)
        return redirect(getattr(obj, "proposal", None) or decisions.pending(obj).first() or obj)

    def _check(self, request: HttpRequest, draft: SpecVersion) -> HttpResponse | None:
        return redirect("admin:contracts_specversion_table", draft.pk) if "check" in request.POST else None

    def get_urls(self) -> list[Any]:
        pages = {"step": require_POST(self.step), "copy": self.copy, "table": self.table}
        own = [
            path(f"<int:pk>/{name}/", self.admin_site.admin_view(page), name=f"contracts_specversion_{name}")
            for name, page in pages.items()
        ]
        start = path("define/", self.admin_site.admin_view(self.define), name="contracts_specversion_define")
        return [start, *own, *super().get_urls()]

    def define(self, request: HttpRequest) -> HttpResponse:
        return defining.define(self, request)

    def table(self, request: HttpRequest, pk: str) -> HttpResponse:
        """The spec as announced, with a sample contract. A draft is proposed from here."""
        spec = self.viewable(request, pk)
        price = SampleForm(request.GET or {"price": f"{samples.USUAL_PRICE:,}"})
        proposals = decisions.pending(spec)
        with reporting_refusals(request):
            return self.render(
                request,
                "admin/contracts/specversion/table.html",
                str(spec),
                table=compose.spec_table(spec),
                sample=samples.sample(
                    spec, price.cleaned_data["price"] if price.is_valid() else samples.USUAL_PRICE
                ),
                price_form=price,
                doubts=[] if spec.active else [*doubts.of(spec), *doubts.of_its_place(spec)],
                proposals=proposals,
                timeline=spec_form.timeline_of(spec),
                proposed=not spec.active,
                proposable=self.has_operate_permission(request) and not (spec.active or proposals),
                unreviewed=[specs.label_in(spec.product, name) for name in spec.unreviewed],
                **spec_form.comparison(specs.predecessor(spec), spec),
            )
        return redirect(spec)

    def copy(self, request: HttpRequest, pk: str) -> HttpResponse:
        source, user = self.operable(request, pk), signed_in_user(request)
        like = Product(
            **{name: getattr(source.product, name) for name in ("kind", "asset", "day_in_symbol", "future")}
        )
        version = VersionForm(request.POST if "version" in request.POST else None, prefix="version")
        product = ProductCopyForm(request.POST if "product" in request.POST else None, instance=like)
        if version.is_valid():
            draft = copies.copy_spec(source, version.cleaned_data["day"], user)
        elif product.is_valid():
            typed = {
                name: product.cleaned_data.get(name, "") for name in ("day", "underlying", "asset_symbol")
            }
            draft = copies.copy_product(source, like, user=user, **typed)
        else:
            title = gettext("Start from a copy: %(spec)s") % {"spec": source}
            return self.render(
                request, "admin/contracts/specversion/copy.html", title, version=version, product=product
            )
        return redirect(draft)

    def step(self, request: HttpRequest, pk: str) -> HttpResponse:
        spec = self.operable(request, pk)
        with reporting_refusals(request):
            if "propose" in request.POST:
                return redirect(specs.propose_in_force(spec, signed_in_user(request)))
            specs.confirm(spec, request.POST.getlist("figure"), signed_in_user(request))
            messages.success(request, gettext("The ticked figures are confirmed."))
        return redirect(spec)
