"""The placeholders for what a spec chooses: its asset, final price, assignment, exercise and margin."""

from contracts.letters.sources import Source, Vocabulary, day, formula, number, percent
from contracts.models import AdditionalMargin, Product, SpecVersion
from contracts.models.specs import Contract
from tahvil.persian import display
from tahvil.persian.dates import MONTHS

Asset, Final, Assignment = Product.Asset, SpecVersion.FinalPrice, SpecVersion.Assignment
_ASSIGNED = "قراردادهای اعمال‌شدهٔ هر نماد"
_ASSIGNMENTS = {
    Assignment.TIME: f"{_ASSIGNED} بر اساس اولویت زمانی، از قدیمی‌ترین موقعیت فروش، به متعهدان تخصیص می‌یابد.",
    Assignment.PRO_RATA: f"{_ASSIGNED} به نسبت موقعیت‌های فروش به متعهدان تخصیص می‌یابد. "
    "باقی‌مانده به ترتیب بزرگ‌ترین کسر، و در صورت تساوی بر اساس اولویت زمانی، تقسیم می‌شود.",
    Assignment.RANDOM: f"{_ASSIGNED} به قید قرعه، با احتمال برابر برای هر قرارداد، به متعهدان تخصیص می‌یابد. "
    "کلید قرعه‌کشی همراه نتیجه نگهداری و به متعهدان اعلام می‌شود.",
}


def _subject(spec: SpecVersion) -> str:
    """What one contract is for. A fund's units already name their unit."""
    if spec.product.asset == Asset.FUND_UNIT:
        return f"{number(spec.size)} واحد از {spec.underlying}"
    return f"{number(spec.size)} {spec.unit} {spec.underlying}"


def _handed_over(spec: SpecVersion) -> str:
    count = number(spec.size * spec.certificates_per_unit)
    return f"{count} {'گواهی سپرده' if spec.product.asset == Asset.CERTIFICATE else spec.unit}"


def _spot(source: Source) -> str:
    spec, assets = source.spec, source.deliverables if source.draft.expiry else []
    closes = "میانگین موزون قیمت پایانی نمادهای قابل تحویل"
    if len(assets) == 1:
        closes = f"قیمت پایانی نماد «{display.code(assets[0].symbol)}»"
    scaled = f"، ضرب در {number(spec.certificates_per_unit)} به ازای هر {spec.unit}،"
    return f"{closes} در آخرین روز معاملاتی{scaled if spec.certificates_per_unit > 1 else ''}"


def _call_due(spec: SpecVersion) -> str:
    after = f"{number(spec.margin_call_minutes)} دقیقه پس از " if spec.margin_call_minutes else ""
    return f"{after}آغاز جلسهٔ معاملاتی بعد"


def _margin(source: Source) -> AdditionalMargin:
    assert source.draft.margin
    return source.draft.margin


def _covered(source: Source) -> str:
    product, month = source.spec.product, _margin(source).expiry
    kind = "اختیار معاملهٔ" if product.is_option else "آتی"
    on = "قرارداد آتی " if product.is_on_future and "آتی" not in product.name else ""
    if month is None:
        return f"کلیهٔ سررسیدهای قرارداد {kind} {on}{product.name}"
    name = f"{MONTHS[month.month - 1]} ماه {display.digits(month.year)}"
    if product.is_option:
        return f"قراردادهای {kind} {on}{product.name} با سررسید {name}"
    return f"قرارداد آتی {product.name} تحویل {name} (نماد {month.symbol()})"


def _changes_contract(source: Source) -> bool:
    before, now = source.draft.before, source.spec
    texts = {
        name: None if getattr(now, name) is None else str(getattr(now, name)) for name in Contract._fields
    }
    return any(before.get(name, text) != text for name, text in texts.items())


_ANY = Vocabulary(
    texts={"تعریف قیمت نقدی": _spot, "مهلت اخطاریه": lambda s: _call_due(s.spec)},
    conditions={"واحد صندوق است": lambda s: s.spec.product.asset == Asset.FUND_UNIT},
)

FUTURE = _ANY | Vocabulary(
    texts={
        "موضوع قرارداد": lambda s: _subject(s.spec),
        "دارایی هر قرارداد": lambda s: _handed_over(s.spec),
    },
    conditions={
        "رسید انبار است": lambda s: s.spec.product.asset == Asset.RECEIPT,
        "اعلام انبار مهلت دارد": lambda s: s.spec.warehouse_notice_days,
        "مشمول مالیات است": lambda s: s.spec.charges_vat,
        "مابه‌التفاوت دارد": lambda s: s.spec.price_difference,
        "قیمت نهایی دلاری است": lambda s: s.spec.final_price == Final.DOLLARS and s.spec.final_price_source,
        "قیمت نهایی اعلامی است": lambda s: (
            s.spec.final_price == Final.DOLLARS and not s.spec.final_price_source
        ),
        "قیمت نهایی قیمت تسویه است": lambda s: s.spec.final_price == Final.SETTLEMENT,
        "قیمت نهایی نقدی است": lambda s: s.spec.final_price == Final.SPOT,
    },
)

OPTION = _ANY | Vocabulary(
    texts={
        "شرح روش تخصیص": lambda s: _ASSIGNMENTS[Assignment(s.spec.assignment)],
        "آستانهٔ اعمال خودکار": lambda s: number(s.spec.exercise_threshold),
    },
    blocks={
        "فرمول وجه تضمین لازم روی آتی": lambda s: formula("وجه تضمین لازم", "IM × S + max(P, ITM × S)"),
    },
    conditions={
        "روی آتی است": lambda s: s.spec.product.is_on_future,
        "اعمال خودکار است": lambda s: s.spec.exercise == SpecVersion.Exercise.AUTOMATIC,
        "تخصیص زمانی است": lambda s: s.spec.assignment == Assignment.TIME,
    },
)

OPTION_MONTH = OPTION | Vocabulary(
    texts={
        "نماد آتی پایه": lambda s: future.symbol() if (future := s.expiry.future) else None,
        "آخرین روز آتی پایه": lambda s: day(future.last_trading_day) if (future := s.expiry.future) else None,
    }
)

CHANGE = Vocabulary(conditions={"خود قرارداد تغییر می‌کند": _changes_contract})

MARGIN = Vocabulary(
    texts={
        "موقعیت‌های مشمول": lambda s: "فروش بدون پوشش" if s.spec.product.is_option else "خرید یا فروش",
        "وجه تضمین مشمول": lambda s: "اولیه و لازم" if s.spec.product.is_option else "اولیهٔ",
        "مبلغ وجه تضمین اضافی": lambda s: number(_margin(s).amount),
        "تاریخ اجرای وجه تضمین اضافی": lambda s: day(_margin(s).in_force_from),
        "نمادهای مشمول": _covered,
        "نسبت حداقل وجه تضمین": lambda s: percent(s.spec.minimum_margin),
    },
    conditions={"لغو وجه تضمین اضافی است": lambda s: not _margin(s).amount},
)

# A wording that names none of these was written without the rule, and would misstate a spec that has it.
TELLING = {
    "روی آتی است": True,
    "اعمال خودکار است": True,
    "مابه‌التفاوت دارد": True,
    "قیمت نهایی قیمت تسویه است": True,
    "قیمت نهایی نقدی است": True,
    "مشمول مالیات است": False,
    "تخصیص زمانی است": False,
}
