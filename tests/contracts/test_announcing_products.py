"""What each shipped product's announcements say, and the announcement of an additional margin."""

import pytest
from django.urls import reverse

from contracts.letters import compose, markup
from contracts.models import AdditionalMargin, Announcement, Expiry, Product, SpecVersion, Warehouse, Wording
from contracts.services import copies, drafts, last_days, listing, margins, publishing, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day
from tahvil.persian.text import ascii_digits
from tests.support import refusal

FIRST, LAST = Day(1404, 7, 1), Day(1404, 8, 20)
COPPERS = "LME|دلار|رسید انبار|به انضمام مالیات|حداقل مقدار تحویل"
CERTIFICATES = "12:00|11:30|قیمت تسویهٔ روزانهٔ این نماد|مازاد قیمت نقدی|هزینه‌های انبارداری"
FUNDS = "1٬000 واحد سرمایه‌گذاری در کد سهامداری|مازاد قیمت نقدی"
# By product: words that its launch and delivery announcements must have, and words they must not.
WORDS = {
    "copper-future": (f"{COPPERS}|10:30", "مازاد|گواهی سپرده"),
    "saffron-future": (f"{CERTIFICATES}|SAFAB04|100 گرم زعفران|100 گواهی سپرده|زعف0110پ05", COPPERS),
    "silver-future": (f"{CERTIFICATES}|10 گرم شمش نقره|250 قرارداد", COPPERS),
    "gold-bar-future": (f"{CERTIFICATES}|GB20AB04|GBDDMMYY|ضرب در 10 به ازای هر گرم", COPPERS),
    "lotus-future": (f"{FUNDS}|حداکثر تا  ساعت 15:15 روز سه‌شنبه 1404/08/20  در حساب", f"{COPPERS}|انبار"),
    "kahroba-future": (f"{FUNDS}|«کهربا»", f"{COPPERS}|انبار"),
    "zagros-future": (f"{FUNDS}|JZAB04", f"{COPPERS}|انبار"),
    "saffron-option": ("SFAB04C100|100 گواهی از نمادهای|کاورد کال", "آتی"),
    "silver-option": ("SLAB04P100|CD1SIB0001", "آتی|شمش طلا"),
    "copper-option": ("CUAB04C10|1 کیلوگرم", "آتی|LME"),
    "derakhshan-option": ("DGAB04C1000|10 واحد سرمایه‌گذاری از نماد", "آتی|انبار|گواهی|لوتوس"),
    "kahroba-option": ("KAAB04P1000|«کهربا»", "آتی|انبار|گواهی|لوتوس"),
    "lotus-future-option": (
        "FEAB04C100|ETCAB04|IM × S + max(P, ITM × S)|500 موقعیت|تهاتر",
        "کاورد کال|کد سهامداری|انبار|تحویل دارایی پایه|دارایی قابل تحویل",
    ),
}


def listed(code, operator):
    product = Product.objects.get(code=code)
    return listing.list_month(product, 1404, 8, FIRST, LAST, 1_000_000, user=operator).expiry


def said(draft):
    return ascii_digits(" ".join(markup.words(compose.content(draft) | {"facts": None})))


def both(expiry, operator):
    return " ".join(said(drafts.of_expiry(kind, expiry, operator)) for kind in ("launch", "delivery"))


def test_every_product_is_announced_in_its_own_terms(operator):
    for code, (present, absent) in WORDS.items():
        month = listed(code, operator)
        if code == "copper-future":
            month.warehouses.add(Warehouse.objects.first())
        text = both(month, operator)
        assert [word for word in present.split("|") if word not in text] == [], code
        assert [word for word in absent.split("|") if word in text] == [], code


def test_a_specs_choices_are_announced(operator):
    SpecVersion.objects.update(
        assignment="random", exercise="automatic", exercise_threshold=7000, final_price="spot"
    )
    option, future = (both(listed(code, operator), operator) for code in ("silver-option", "silver-future"))
    assert all(word in option for word in ("به قید قرعه", "دست‌کم 7٬000 ریال", "مشمول اعمال خودکار"))
    assert not any(word in option for word in ("اولویت زمانی", "صرفاً به درخواست"))
    assert "قیمت تسویهٔ نهایی، قیمت پایانی نماد «CD1SIB0001»" in future


def test_an_option_waits_for_its_future_and_never_outlasts_it(operator):
    option = listed("lotus-future-option", operator)
    assert "future of this month is not listed" in refusal(both, option, operator)
    future = Product.objects.get(code="lotus-future")
    assert "after their future" in refusal(listing.plan, future, 1404, 8, FIRST, Day(1404, 8, 19))
    future.specs.update(size=100)
    assert "their future's is 100" in refusal(listing.plan, future, 1404, 8, FIRST, LAST)


def test_a_wording_of_staffs_own_that_misses_a_new_rule_is_pointed_out(operator):
    Wording.objects.filter(key="future-delivery").update(text="تحویل {کالا}\n{بندهای افزوده}")
    copper, saffron = (
        str(publishing.warnings(drafts.of_expiry("delivery", listed(code, operator), operator)))
        for code in ("copper-future", "saffron-future")
    )
    assert ("leaves out a rule" in copper, "leaves out a rule" in saffron) == (False, True)


def test_a_new_size_is_announced_as_for_later_months_only(operator, approver):
    old = SpecVersion.objects.get(product__code="copper-future")
    decisions.approve(
        specs.propose_in_force(copies.copy_spec(old, FIRST, operator, size=10), operator), approver
    )
    assert "در موقعیت‌های باز اثری ندارد" in said(Announcement.objects.get())


@pytest.mark.parametrize(
    ("amount", "words"), [("۴٬۰۰۰٬۰۰۰", "مبلغ  4٬000٬000 ریال"), ("0", "دریافت نخواهد شد")]
)
def test_an_additional_margin_takes_a_second_person_and_is_announced(desk, approver, publish, amount, words):
    month = Expiry.objects.get(code="copper-future-1400-11")
    typed = {"product": month.product_id, "expiry": month.pk, "in_force_from": "1400/11/05", "amount": amount}
    assert (
        "Awaiting approval"
        in desk.post(reverse("admin:contracts_additionalmargin_add"), typed, follow=True).text
    )
    assert AdditionalMargin.on(Day(1400, 11, 5), month.product, month) == 0
    decisions.approve(Proposal.objects.get(), approver)
    margin = AdditionalMargin.objects.get(active=True)
    assert desk.post(margin.get_absolute_url(), typed).status_code == 403
    text = said(publish(Announcement.objects.get()))
    assert all(fact in text for fact in (words, "COPBA00", "1400/11/05"))


@pytest.mark.parametrize(
    ("code", "monthly", "covered"),
    [
        ("silver-option", False, "کلیهٔ سررسیدهای قرارداد اختیار معاملهٔ"),
        ("silver-option", True, "با سررسید آبان ماه 1404"),
        ("lotus-future-option", False, "اختیار معاملهٔ قرارداد آتی"),
    ],
)
def test_an_options_additional_margin_is_announced_for_uncovered_writers(
    operator, approver, code, monthly, covered
):
    month = listed(code, operator)
    margin = AdditionalMargin.objects.create(
        product=month.product, expiry=month if monthly else None, in_force_from=FIRST, amount=4_000_000
    )
    decisions.approve(margins.propose(margin, operator), approver)
    text = said(Announcement.objects.latest("id"))
    assert all(words in text for words in (covered, "فروش بدون پوشش", "اولیه و لازم", "4٬000٬000 ریال"))
    assert "خرید یا فروش" not in text


def test_an_additional_margin_cannot_reach_back_into_closed_days(desk, monkeypatch):
    monkeypatch.setattr(last_days, "last_closed_sources", [lambda: Day(1400, 11, 5)])
    typed = {"product": Product.objects.get(prefix="COP").pk, "in_force_from": "1400/11/05", "amount": "1"}
    assert "Choose a later day" in desk.post(reverse("admin:contracts_additionalmargin_add"), typed).text
