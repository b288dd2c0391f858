"""The pages on which staff describe a source from a sample, and export and import sources."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from settlement.admin.sources.draft import Draft
from settlement.files import descriptions, folder
from settlement.intake import originals, samples, source_acts, sources
from settlement.models import Source, Upload
from settlement.views.desk.forms import add_refusal
from tahvil.access.roles import can_operate
from tahvil.admin.base import PageAdmin
from tahvil.approvals import decisions
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.persian import display
from tahvil.persian.display import say
from tahvil.views import attachment, reporting_refusals, signed_in_user

_SALT = "a source's sample"
_TONES = {Source.State.IN_FORCE: "good", Source.State.DRAFT: "gold", Source.State.RETIRED: "quiet"}
_View = Callable[..., HttpResponse]


@dataclass(frozen=True)
class _Sample:
    """A kept file that a source is being described from."""

    kind: str
    sha256: str
    name: str
    version_of: int | None = None  # the source whose answers to begin with

    def page(self) -> HttpResponse:
        """The page that describes it. Its address is signed, so that it opens no other kept file."""
        token = signing.dumps(asdict(self), salt=_SALT)
        return redirect(f"{reverse('admin:settlement_source_describe')}?sample={token}")


class _SampleForm(forms.Form):
    kind = forms.ChoiceField(
        label=gettext_lazy("Kind"), choices=Upload.Kind.choices, initial=Upload.Kind.TRADES
    )
    file = forms.FileField(
        label=gettext_lazy("Sample file"),
        help_text=gettext_lazy(
            "One of the system's real files, just as it sends it. Nothing in it will count."
        ),
    )


class _TomlForm(forms.Form):
    file = forms.FileField(label=gettext_lazy("A TOML file, such as sources.toml"))


def _posted(request: HttpRequest) -> tuple[Any, ...]:
    return (request.POST, request.FILES) if request.method == "POST" else ()


def _numbered(request: HttpRequest, name: str) -> int:
    text = request.GET[name]
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Http404
    return int(text)


@admin.register(Source)
class SourceAdmin(PageAdmin):
    list_display = ["name", "shown_state", "shown_kind", "shown_files", "user", "made_at"]
    list_filter = ["state"]
    list_select_related = ["user"]
    ordering = ["name", "-id"]
    search_fields = ["name", "files"]
    file_fields = ["name", "kind", "files", "state", "made_at"]
    import_export_change_list_template = "admin/sources/list.html"

    @admin.display(description=gettext_lazy("state"), ordering="state")
    def shown_state(self, source: Source) -> str:
        tone = _TONES[Source.State(source.state)]
        return format_html('<span class="badge {}">{}</span>', tone, source.get_state_display())

    @admin.display(description=gettext_lazy("kind"), ordering="kind")
    def shown_kind(self, source: Source) -> str:
        return str(Upload.Kind(source.kind).label)

    @admin.display(description=gettext_lazy("file names"), ordering="files")
    def shown_files(self, source: Source) -> str:
        return format_html('<bdi dir="ltr" class="code">{}</bdi>', source.files)

    def get_urls(self) -> list[URLPattern]:
        def for_operators(view: _View) -> _View:
            def checked(request: HttpRequest) -> HttpResponse:
                if not can_operate(request.user):
                    raise PermissionDenied
                return view(request)

            return self.admin_site.admin_view(checked)

        return [
            path("new/", for_operators(self.new), name="settlement_source_new"),
            path("describe/", for_operators(self.describe), name="settlement_source_describe"),
            path("from-toml/", for_operators(self.from_toml), name="settlement_source_from_toml"),
            path("sources.toml", self.admin_site.admin_view(self.to_toml), name="settlement_source_toml"),
            *super().get_urls(),
        ]

    def page(self, request: HttpRequest, source: Source) -> HttpResponse:
        operator = can_operate(request.user)
        if request.method == "POST":
            if not operator:
                raise PermissionDenied
            with reporting_refusals(request):
                if "change" in request.POST and source.sample:
                    return _Sample(source.kind, source.sample, "", source.pk).page()
                reason = request.POST.get("reason", "")
                return redirect(sources.propose_retirement(source, signed_in_user(request), reason))
            return redirect(source)
        around = {"operator": operator, "proposal": decisions.pending(source).first()}
        return self.render(
            request, "admin/sources/page.html", source.name, **source_acts.shown(source), **around
        )

    def new(self, request: HttpRequest) -> HttpResponse:
        """Take a sample: a file that has come already, or one that is sent here."""
        if "upload" in request.GET:
            upload = get_object_or_404(Upload, pk=_numbered(request, "upload"), broker=None)
            current = upload.source and (sources.replaced_by(upload.source) or upload.source)
            return _Sample(upload.kind, upload.sha256, upload.name, current.pk if current else None).page()
        old = get_object_or_404(Source, pk=_numbered(request, "of")) if "of" in request.GET else None
        form = _SampleForm(*_posted(request))
        if old:
            del form.fields["kind"]
        if form.is_valid():
            file, kind = form.cleaned_data["file"], old.kind if old else form.cleaned_data["kind"]
            try:
                samples.check_size(file.size)
                samples.columns_of(kind, kept := originals.keep(file.read()))
                return _Sample(kind, kept, originals.file_name(file.name), old.pk if old else None).page()
            except Refused as refusal:
                add_refusal(form, refusal)
        return self.render(request, "admin/sources/new.html", _("Describe a source"), form=form, old=old)

    def describe(self, request: HttpRequest) -> HttpResponse:
        try:
            sample = _Sample(**signing.loads(request.GET.get("sample", ""), salt=_SALT))
        except signing.BadSignature:
            return redirect("admin:settlement_source_new")
        with reporting_refusals(request):
            return self._described(request, sample, _draft(request, sample))
        return redirect("admin:settlement_source_new")

    def _described(self, request: HttpRequest, sample: _Sample, draft: Draft) -> HttpResponse:
        """Show the rows as the answers read them. Only what has been shown so can be proposed."""
        shown: dict[str, Any] = {"draft": draft, "sample": sample, "kind": Upload.Kind(sample.kind).label}
        try:
            description = draft.description()
            preview = samples.preview(description, sample.sha256)
            shown |= {"description": description, "preview": preview, "seen": digest(description.written())}
            if "propose" in request.POST and preview.columns:
                if request.POST.get("seen") == shown["seen"]:
                    return redirect(sources.propose(description, signed_in_user(request), sample.sha256))
                shown["problems"] = [_("The answers have changed. Look at the rows again, and then propose.")]
        except Refused as refusal:
            shown["problems"] = [say(problem) for problem in refusal.problems] if request.POST else []
        return self.render(request, "admin/sources/describe.html", _("Describe a source"), **shown)

    def to_toml(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        text = descriptions.to_toml(sources.in_force())
        return attachment(text.encode(), descriptions.FILE, "application/toml")

    def from_toml(self, request: HttpRequest) -> HttpResponse:
        form = _TomlForm(*_posted(request))
        if form.is_valid():
            file = form.cleaned_data["file"]
            try:
                given = descriptions.from_toml(
                    file.read(folder.MOST_TOML_BYTES + 1), originals.file_name(file.name)
                )
                standing = sources.in_force()
                with transaction.atomic():
                    made = [
                        sources.propose(one, signed_in_user(request)) for one in given if one not in standing
                    ]
            except Refused as refusal:
                for problem in refusal.problems:
                    place = f"{display.code(problem.file)}: " if problem.file else ""
                    form.add_error(None, place + say(problem))
            else:
                counts = {"new": len(made), "same": len(given) - len(made)}
                told = Message("Proposed for a second person: %(new)s. Already in force: %(same)s.", **counts)
                messages.success(request, say(told))
                return redirect("admin:settlement_source_changelist")
        return self.render(request, "admin/sources/import.html", _("Import sources"), form=form)


def _draft(request: HttpRequest, sample: _Sample) -> Draft:
    draft = Draft(sample.kind, sample.sha256, "", descriptions.pattern_of(sample.name))
    if sample.version_of:
        draft.start_from(sources.description_of(Source.objects.get(pk=sample.version_of)))
    if request.method == "POST":
        draft.read(request.POST)
    draft.ask_of_values()
    return draft
