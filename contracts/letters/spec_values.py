"""The placeholders that a spec version fills."""

from decimal import Decimal

from django.conf import settings

from contracts import figures
from contracts.letters.markup import Block
from contracts.letters.sources import Source, Vocabulary, clock, day, formula, number, percent, table
from contracts.models import Product, SpecVersion
from contracts.services import specs
from tahvil.persian import display

_SESSION_END = "پایان آخرین جلسهٔ معاملاتی"


def _size(spec: SpecVersion) -> str:
    note = f" (هر {spec.unit} برابر {spec.unit_note})" if spec.unit_note else ""
    return f"{number(spec.size)} {spec.unit}{note}"


def _after_session(minutes: int) -> str:
    return f"{number(minutes)} دقیقه پس از {_SESSION_END}" if minutes else _SESSION_END


def _hours(spec: SpecVersion) -> str:
    def until(closes: object) -> str:
        return f"از {clock(spec.opens)} تا {closes}"

    usual = f"شنبه تا پنجشنبه {until(clock(spec.closes))}"
    if spec.thursday_closes != spec.closes:
        usual = f"شنبه تا چهارشنبه {until(clock(spec.closes))}؛ پنجشنبه {until(clock(spec.thursday_closes))}"
    return f"{usual}؛ آخرین روز معاملاتی {until(clock(spec.last_session_ends))}"


def _least_quantity(spec: SpecVersion) -> str:
    quantity = spec.minimum_delivery * spec.size
    if spec.product.asset == Product.Asset.RECEIPT:
        return f"{number(Decimal(quantity) / 1000)} تن"
    return f"{number(quantity)} {spec.unit}"


def _fees(parts: dict[str, Decimal]) -> Block | None:
    """The total is always the sum of the printed parts."""
    rates = {**parts, "جمع": sum(parts.values(), Decimal(0))}
    rows = [[name, *[number(rate or None)] * 2] for name, rate in rates.items()]
    return table("fees", ["دریافت‌کننده", "از خریدار", "از فروشنده"], rows)


def _trading_fees(source: Source) -> Block | None:
    spec = source.spec
    return _fees(
        {
            "کارگزار": spec.trading_fee_broker,
            "بورس": spec.trading_fee_exchange,
            "حق نظارت سازمان": spec.trading_fee_regulator,
        }
    )


def _as_printed(spec: SpecVersion, name: str) -> str:
    """As the annex writes it: fees are fractions, and other rates percentages."""
    value, figure = getattr(spec, name), figures.BY_NAME.get(name)
    if figure and figure.zero_is_none and not value:
        return "ندارد"
    if value is None:  # a field's help says what an empty figure means
        return specs.shown(spec, name).partition("خالی: ")[2].removesuffix(".") or "ندارد"
    if isinstance(value, Decimal) and "fee" not in name:
        return display.percent(value)
    return specs.shown(spec, name)


def changes(source: Source) -> list[tuple[str, str, str]]:
    """Each figure that a change of spec alters: its label, what it was and what it is."""
    old = specs.from_text(source.spec.product, source.draft.before)
    if old.pk != source.spec.pk:  # a new version's own date is no change
        old.in_force_from = source.spec.in_force_from
    return specs.differences(old, source.spec, _as_printed)


COMMON = Vocabulary(
    texts={
        "نام بورس": lambda s: settings.TAHVIL_ISSUER_NAME,
        "کالا": lambda s: s.spec.product.name,
        "دارایی پایه": lambda s: s.spec.underlying,
        "استاندارد": lambda s: s.spec.standard,
        "اندازهٔ قرارداد": lambda s: _size(s.spec),
        "عدد اندازه": lambda s: number(s.spec.size),
        "واحد": lambda s: s.spec.unit,
        "واحد قیمت": lambda s: s.spec.unit + (f" ({s.spec.unit_note})" if s.spec.unit_note else ""),
        "دقیقه‌های گشایش": lambda s: number(s.spec.opening_minutes),
        "حد نوسان": lambda s: percent(s.spec.price_band),
        "نرخ خسارت": lambda s: percent(s.spec.damages),
        "محل تحویل": lambda s: s.spec.delivery_place,
        "سایر شرایط": lambda s: s.spec.other_terms,
        "تاریخ اجرای مشخصات": lambda s: day(s.spec.in_force_from),
    },
    blocks={
        "جدول کارمزد معاملات": _trading_fees,
        "جدول کارمزد تحویل": lambda s: _fees(
            {"کارگزار": s.spec.delivery_fee_broker, "بورس": s.spec.delivery_fee_exchange}
        ),
    },
    conditions={
        "اختیار معامله است": lambda s: s.spec.product.is_option,
        "استاندارد دارد": lambda s: s.spec.standard,
        "حد نوسان دارد": lambda s: s.spec.price_band,
        "محل تحویل دارد": lambda s: s.spec.delivery_place,
        "سایر شرایط دارد": lambda s: s.spec.other_terms,
        "کارگزار ناظر شرط است": lambda s: s.spec.same_broker,
    },
)

TRADING = Vocabulary(
    texts={
        "الگوی نماد": lambda s: (
            s.spec.product.prefix + ("DD" if s.spec.product.day_in_symbol else "") + "MMYY"
        ),
        "ماه‌های قرارداد": lambda s: s.spec.contract_months or "به تشخیص بورس",
        "دورهٔ معاملات": lambda s: s.spec.trading_period or "برای هر نماد در اطلاعیهٔ راه‌اندازی آن می‌آید.",
        "حداقل تغییر قیمت": lambda s: number(s.spec.tick),
        "حداقل تغییر هر قرارداد": lambda s: number(s.spec.tick * s.spec.size),
        "ضریب A": lambda s: percent(s.spec.margin_a),
        "براکت C": lambda s: number(s.spec.margin_c),
        "نسبت حداقل وجه تضمین": lambda s: percent(s.spec.minimum_margin),
        "روزهای تأخیر وجه تضمین": lambda s: number(s.spec.margin_delay_days),
        "ساعات معامله": lambda s: _hours(s.spec),
        "قاعدهٔ مهلت درخواست": lambda s: _after_session(s.spec.request_minutes),
        "سقف موقعیت": lambda s: number(s.spec.position_limit),
        "سقف بازارگردان": lambda s: number(s.spec.market_maker_limit),
        "سهم بازارگردان": lambda s: percent(s.spec.market_maker_share),
        "حداکثر سفارش": lambda s: number(s.spec.largest_order or None) or "نامحدود",
    },
    conditions={
        "اندازه بیش از یک است": lambda s: s.spec.size > 1,
        "روز در نماد است": lambda s: s.spec.product.day_in_symbol,
        "وجه تضمین تأخیر دارد": lambda s: s.spec.margin_delay_days,
        "سقف سفارش دارد": lambda s: s.spec.largest_order,
        "سقف موقعیت دارد": lambda s: s.spec.position_limit is not None,
        "سقف بازارگردان دارد": lambda s: s.spec.market_maker_limit is not None,
        "سهم بازارگردان دارد": lambda s: s.spec.market_maker_share,
    },
)

OPTION = Vocabulary(
    texts={
        "ضریب B": lambda s: percent(s.spec.margin_b),
        "فاصلهٔ قیمت اعمال": lambda s: number(s.spec.strike_interval),
        "ضریب قیمت اعمال": lambda s: number(s.spec.strike_scale),
        "تعداد قیمت اعمال هر سو": lambda s: number(s.spec.strikes_each_side),
        "تعداد گواهی هر واحد": lambda s: number(s.spec.certificates_per_unit),
        "تعداد دارایی هر قرارداد": lambda s: number(s.spec.certificates_per_unit * s.spec.size),
        "ساعت خزانه": lambda s: clock(s.spec.vault_due),
        "قاعدهٔ مهلت دارایی": lambda s: (
            f"ساعت {clock(s.spec.asset_due)} آخرین روز معاملاتی" if s.spec.asset_due else _SESSION_END
        ),
        "قاعدهٔ مهلت واریز متعهد": lambda s: _after_session(s.spec.writer_cash_minutes),
        "قاعدهٔ مهلت واریز دارنده": lambda s: _after_session(s.spec.holder_cash_minutes),
        "قاعدهٔ مهلت اطلاع به مشتری": lambda s: (
            f"ساعت {clock(s.spec.clients_told_by)}"
            if s.spec.clients_told_by
            else "پیش از گشایش بازار دارایی پایه"
        ),
        "قاعدهٔ مهلت دوم": lambda s: (
            f"ساعت {clock(s.spec.second_deadline)}" if s.spec.second_deadline else "پایان جلسهٔ معاملاتی"
        ),
        "بستر دارایی پایه": lambda s: s.spec.underlying_market or "بازار آن",
        "روزهای دارایی پایه": lambda s: s.spec.underlying_days or "معاملاتی",
        "آغاز بازار دارایی پایه": lambda s: clock(s.spec.underlying_opens),
        "پایان بازار دارایی پایه": lambda s: clock(s.spec.underlying_closes),
    },
    blocks={
        "فرمول پایهٔ وجه تضمین": lambda s: formula("", "IM = max(A × U − OTM, B × K)"),
        "فرمول وجه تضمین اولیه": lambda s: formula("وجه تضمین اولیه", "(", ("IM × S", "C"), "+ 1 ) × C"),
        "فرمول وجه تضمین لازم": lambda s: formula("وجه تضمین لازم", "max(A × U − OTM + P, B × K + P) × S"),
    },
    conditions={
        "گواهی سپرده است": lambda s: s.spec.product.asset == Product.Asset.CERTIFICATE,
        "هر واحد چند گواهی است": lambda s: s.spec.certificates_per_unit > 1,
        "تحویل به خزانه دارد": lambda s: s.spec.vault_due,
        "ساعات دارایی پایه دارد": lambda s: s.spec.underlying_opens and s.spec.underlying_closes,
        "نکول دارنده نقدی است": lambda s: s.spec.holder_default == SpecVersion.HolderDefault.CASH,
        "لازم از اولیه کمتر نیست": lambda s: s.spec.required_at_least_initial,
        "مهلت دوم پنجشنبه نیست": lambda s: s.spec.second_deadline_skips_thursday,
    },
)

FUTURE = Vocabulary(
    texts={
        "سهم حجم قیمت تسویه": lambda s: percent(s.spec.settlement_volume),
        "روزهای اعلام انبار": lambda s: number(s.spec.warehouse_notice_days),
        "حداقل تحویل": lambda s: number(s.spec.minimum_delivery),
        "حداقل مقدار تحویل": lambda s: _least_quantity(s.spec),
        "مرجع قیمت دلاری": lambda s: s.spec.final_price_source,
        "مرجع نرخ دلار": lambda s: s.spec.final_rate_source,
        "ساعت قیمت نهایی": lambda s: clock(s.spec.final_price_at or s.spec.last_session_ends),
    },
    blocks={
        "فرمول وجه تضمین اولیه": lambda s: formula(
            "وجه تضمین اولیه", "A × (", ("B × S", "C × 10"), "+ 1 ) × C × 10"
        ),
        "فرمول قیمت تسویهٔ نهایی": lambda s: formula("قیمت تسویهٔ نهایی", "Pc × IRR"),
    },
    conditions={
        "قیمت نهایی دلاری است": lambda s: s.spec.final_price_source,
        "حداقل تحویل دارد": lambda s: s.spec.minimum_delivery,
        "ثبت‌نام مالیاتی فروشنده شرط است": lambda s: s.spec.vat_registration != SpecVersion.Vat.NOBODY,
        "ثبت‌نام مالیاتی خریدار شرط است": lambda s: s.spec.vat_registration == SpecVersion.Vat.BOTH,
    },
)

CHANGE = Vocabulary(
    blocks={"جدول تغییرها": lambda s: table("changes", ["مورد", "پیش از تغییر", "پس از تغییر"], changes(s))},
    conditions={"اصلاح همان نسخه است": lambda s: s.draft.before.get("id") == s.spec.pk},
)
