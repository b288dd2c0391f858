"""Which wordings make each announcement, and the content that its document stores."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from django.utils import translation

from contracts.letters import expiry_values as month
from contracts.letters import markup
from contracts.letters import rule_values as rules
from contracts.letters import spec_values as spec
from contracts.letters.sources import Source, Vocabulary
from contracts.models import Announcement, SpecVersion, Wording
from contracts.models.listing import closed_because
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, day_of, format_day

Key, Kind = Wording.Key, Announcement.Kind
TEMPLATE = "announcements/letter.html"
_LETTER = month.LETTER | month.MONTH | spec.COMMON
VOCABULARIES: dict[str, Vocabulary] = {
    Key.OPTION_LAUNCH: _LETTER | month.OPTION_LAUNCH,
    Key.OPTION_SPEC: spec.COMMON | spec.TRADING | spec.OPTION,
    Key.OPTION_DELIVERY: _LETTER | month.OPTION_DELIVERY | spec.OPTION,
    Key.OPTION_PROCESS: month.MONTH | spec.COMMON | month.OPTION_DELIVERY | spec.OPTION,
    Key.FUTURE_LAUNCH: _LETTER | month.FUTURE_LAUNCH,
    Key.FUTURE_SPEC: spec.COMMON | spec.TRADING | spec.FUTURE,
    Key.FUTURE_DELIVERY: _LETTER | month.FUTURE_DELIVERY | spec.FUTURE,
    Key.NEW_STRIKES: _LETTER | month.STRIKES,
    Key.SPEC_CHANGE: month.LETTER | spec.COMMON | spec.CHANGE,
}
VOCABULARIES.update(
    {
        key: VOCABULARIES.get(key, month.LETTER | spec.COMMON) | chosen
        for key, chosen in {
            Key.OPTION_LAUNCH: rules.OPTION_MONTH,
            Key.OPTION_SPEC: rules.OPTION,
            Key.OPTION_DELIVERY: rules.OPTION_MONTH,
            Key.OPTION_PROCESS: rules.OPTION_MONTH,
            Key.FUTURE_SPEC: rules.FUTURE,
            Key.FUTURE_DELIVERY: rules.FUTURE,
            Key.SPEC_CHANGE: rules.CHANGE,
            Key.ADDITIONAL_MARGIN: rules.MARGIN,
        }.items()
    }
)
# By kind, and whether the product is an option: the letter, and its annex if it has one.
PARTS: dict[tuple[str, bool], list[str]] = {
    (Kind.LAUNCH, True): [Key.OPTION_LAUNCH, Key.OPTION_SPEC],
    (Kind.LAUNCH, False): [Key.FUTURE_LAUNCH, Key.FUTURE_SPEC],
    (Kind.DELIVERY, True): [Key.OPTION_DELIVERY, Key.OPTION_PROCESS],
    (Kind.DELIVERY, False): [Key.FUTURE_DELIVERY],
    (Kind.STRIKES, True): [Key.NEW_STRIKES],
    (Kind.SPEC, True): [Key.SPEC_CHANGE, Key.OPTION_SPEC],
    (Kind.SPEC, False): [Key.SPEC_CHANGE, Key.FUTURE_SPEC],
    (Kind.MARGIN, False): [Key.ADDITIONAL_MARGIN],
    (Kind.MARGIN, True): [Key.ADDITIONAL_MARGIN],
}


def shipped(key: str) -> str:
    return files("contracts.catalogue").joinpath(f"wording/{key}.txt").read_text("utf-8").strip()


def wording(key: str) -> str:
    return Wording.objects.filter(key=key).values_list("text", flat=True).first() or shipped(key)


def parse(key: str, text: str) -> list[markup.WordingLine]:
    known = VOCABULARIES[key]
    required = known.blocks.keys() & {month.CLAUSES}  # or what staff type would silently vanish
    return markup.parse(text, markup.Names(known.texts, known.blocks, known.conditions, required))


def parts(draft: Announcement) -> list[str]:
    return PARTS[draft.kind, draft.product.is_option]


def source_of(draft: Announcement) -> Source:
    """A launch states the spec of its first day; a delivery, the one it will be settled by."""
    if (expiry := draft.expiry) is None:
        assert draft.spec
        return Source(draft.spec, draft)
    opening = draft.kind == Kind.LAUNCH and expiry.first_trading_day
    return Source(expiry.spec_on(opening or expiry.last_trading_day), draft)


def values(key: str, source: Source) -> dict[str, Any]:
    with translation.override("fa"):
        return VOCABULARIES[key].values(source)


def spec_table(version: SpecVersion) -> list[markup.Block]:
    """The spec as a launch's annex prints it."""
    key = Key.OPTION_SPEC if version.product.is_option else Key.FUTURE_SPEC
    return markup.fill(parse(key, wording(key)), values(key, Source(version)))


def _require_assets(source: Source) -> None:
    product = source.spec.product
    if product.is_on_future and source.draft.kind in (Kind.LAUNCH, Kind.DELIVERY):
        if not source.expiry.future:
            raise Refused(
                Message("The future of this month is not listed yet. List it before these options trade.")
            )
    elif source.draft.kind == Kind.DELIVERY:
        if not source.deliverables:
            raise Refused(Message("This expiry has no deliverables. Choose them on the expiry's page."))
        if not product.is_option and product.asset == product.Asset.RECEIPT and not source.warehouses:
            raise Refused(Message("This expiry has no warehouses. Choose them on the expiry's page."))


def behind(draft: Announcement) -> list[Wording]:
    """The wordings that staff have changed and that say nothing of a rule which this product has."""
    found = []
    for own in Wording.objects.filter(key__in=parts(draft)).exclude(text=""):
        usual, named = (
            {name for line in parse(own.key, text) for name in line.conditions}
            for text in (shipped(own.key), own.text)
        )
        known = values(own.key, source_of(draft))
        if any(known[name] is rules.TELLING.get(name) for name in usual - named):
            found.append(own)
    return found


def _gaps_named(key: str, known: dict[str, Any]) -> dict[str, Any]:
    """A trial shows the name of what is not set, where a real announcement would be refused."""
    gaps: dict[str, Any] = {name: f"[{name}]" for name, value in known.items() if value is None}
    for name in gaps.keys() & VOCABULARIES[key].blocks:
        gaps[name] = {"kind": "note", "runs": [{"text": gaps[name], "bold": False}]}
    return known | gaps


def content(draft: Announcement, trial: Mapping[str, str] | None = None) -> dict[str, Any]:
    """All that it would say now, as JSON values. `trial` stands in for stored wordings, by key."""
    source, pages = source_of(draft), []
    facts: dict[str, Any] = {}  # kept, to tell later whether the data has moved
    if not trial:
        _require_assets(source)
    for key in parts(draft):
        lines, known = parse(key, (trial or {}).get(key) or wording(key)), values(key, source)
        pages.append(markup.fill(lines, _gaps_named(key, known) if trial else known))
        printed = [name for line in markup.applying(lines, known) for name in line.placeholders]
        facts |= {
            name: known[name] for name in [*printed, *(name for line in lines for name in line.conditions)]
        }
    old = draft.corrects.document if draft.corrects else None
    return {
        "subject": draft.subject,
        "audience": draft.audience,
        "department": draft.department,
        "corrects": old and {"number": old.number, "day": format_day(old.day)},
        "letter": pages[0],
        "annex": pages[1] if len(pages) > 1 else [],
        "facts": facts,
    }


def closed_days(announcement: Announcement) -> dict[str, Message]:
    """By placeholder, why the market is closed on a day that the announcement gives."""
    expiry, kind = announcement.expiry, announcement.kind
    days: dict[str, Day | None] = {}
    if announcement.margin:
        days["تاریخ اجرای وجه تضمین اضافی"] = announcement.margin.in_force_from
    if expiry:
        days["آخرین روز معاملاتی"] = expiry.last_trading_day
    if expiry and kind == Kind.LAUNCH:
        days["نخستین روز معاملاتی"] = expiry.first_trading_day
    if expiry and kind == Kind.STRIKES:
        added = expiry.series.filter(symbol__in=announcement.symbols).exclude(listed_on=None)
        days["روز آغاز معامله"] = min(added.values_list("listed_on", flat=True), default=None)
    if expiry and kind == Kind.DELIVERY:
        days["مهلت دارایی"] = expiry.asset_due and day_of(expiry.asset_due)
        days["مهلت واریز"] = expiry.cash_due and day_of(expiry.cash_due)
    return {name: reason for name, day in days.items() if day and (reason := closed_because(day))}


def _is_restated(published: Announcement) -> bool:
    """Whether a later announcement has said the same things anew."""
    later = published.product.announcements.filter(
        kind=published.kind, pk__gt=published.pk, document__isnull=False
    )
    if published.kind == Kind.SPEC:
        return later.filter(spec=published.spec_id).exists()
    if published.kind == Kind.STRIKES:
        return any(set(published.symbols) <= set(one.symbols) for one in later)
    return published.replacement is not None


def outdated(published: Announcement) -> list[str]:
    """The placeholders that a standing announcement printed and that are no longer right.

    Either the data has moved, or a day that it gives has become a holiday.
    """
    if not published.document or _is_restated(published):
        return []
    if published.kind == Kind.MARGIN:  # an approved margin never changes
        return sorted(closed_days(published))
    try:
        source = source_of(published)
        now = {name: value for key in parts(published) for name, value in values(key, source).items()}
    except Refused:  # its spec or VAT rate has since been moved to a later day
        return list(month.MONTH.texts)
    printed = published.document.content["content"]["facts"]
    return sorted(
        {
            *closed_days(published),
            *(name for name in printed if now.get(name, printed[name]) != printed[name]),
        }
    )
