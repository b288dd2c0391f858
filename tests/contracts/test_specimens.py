"""The five public announcements. Figures are read from the PDF, and words from its HTML."""

import pytest
from lxml import html

from contracts.models import Announcement, Expiry
from contracts.specimens import publish_specimens
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import format_day
from tahvil.persian.text import ascii_digits
from tahvil.printing import documents, pdf
from tests.support import drain, pdf_text, refusal

COIN = "13:00 15:00 15:15 15:30 10:00 186 484 100"
COIN_WORDS = "در زیان|جدا از وجه تضمین|میانگین موزون|ملاصدرا|پر شده باشد|پایان اعتبار|انبارداری"
GOLD_BARS = " ".join(f"GBAZ02{right}{digits}" for right in "CP" for digits in range(280, 321, 10))
# By expiry: figures in the PDF, words that it must have, and words that it must not.
FACTS = {
    "coin-option-1400-06": (
        f"1400/06/13 1400/06/30 1400/06/31 0012 0011 {COIN}",
        f"سه‌شنبه 1400/06/30|سکه0012پ01|سکه0011پ02|سکه0012پ03|سکه0012پ04|سکه0011پ05|{COIN_WORDS}",
        "کارگزار ناظر|سکه0312پ01",
    ),
    "copper-future-1400-11": (
        "1400/09/22 1400/09/27 1400/11/12 COPBA00 COPMMYY 10:30 15:00 B115-10 10,000 1,000,000 1,500 500 200 "
        "0٫0004 0٫0002 0٫0006 0٫001 0٫0014 www.LME.com www.sanarate.ir IRR",
        "شنبه 1400/09/27|حراج تک‌قیمتی|روزانهٔ 5٪|برابر 15٪|70٪|30٪|10 روز تقویمی|20 تن",
        "اختیار",
    ),
    "gold-bar-option-1402-09": (
        f"{GOLD_BARS} 1402/07/18 1402/09/13 2,800,000 3,200,000 GBMMYYCK 100,000 50,000 17:00 "
        "0٫0008 0٫0012 0٫0014",
        "سه‌شنبه 1402/07/18|30 دقیقه|کاورد کال|100 سوت|برابر 20٪|برابر 10٪|70٪|25 قرارداد",
        "0٫0001|هرگز از وجه تضمین اولیه کمتر",
    ),
    "coin-option-1402-08": (
        f"1402/08/21 1402/08/22 0312 0211 0412 0310 0411 {COIN}",
        f"یکشنبه 1402/08/21|سکه0312پ01|سکه0211پ02|سکه0412پ03|سکه0310پ04|سکه0411پ05|{COIN_WORDS}",
        "کارگزار ناظر|سکه0012پ01",
    ),
    "lotus-option-1403-02": (
        "1403/01/18 1403/02/02 1403/02/03 15:15 15:30 11:30 15:00",
        "یکشنبه 1403/02/02|«طلا»|1 واحد سرمایه‌گذاری|کارگزار ناظر|دو روزه|شنبه تا چهارشنبه",
        "انبار|گواهی|میانگین موزون",
    ),
}


@pytest.fixture
def specimens(settings, operator, approver):
    settings.TAHVIL_DEMO = True
    return {one.expiry.code: one for one in publish_specimens(operator, approver)}


@pytest.mark.parametrize("code", FACTS)
def test_facts(specimens, code):
    figures, words, absent = FACTS[code]
    document = specimens[code].document
    printed = pdf_text(documents.read(document))
    assert [figure for figure in [document.number, *figures.split()] if figure not in printed] == []
    head = pdf.Letterhead(document.number, document.day)
    page = html.fromstring(pdf.render_html(document.template, document.content, head))
    text = ascii_digits(page.text_content())
    assert [word for word in words.split("|") if word not in text] == []
    assert [word for word in absent.split("|") if word in text] == []
    assert len(page.find_class("place")) == (22 if specimens[code].kind == "launch" else 0)


def test_their_own_dates_and_specimen_numbers_once(specimens, operator, approver):
    assert publish_specimens(operator, approver) == list(specimens.values())
    assert [(format_day(one.day), one.number) for one in specimens.values()] == [
        ("1400/06/13", "1400/9930/1"),
        ("1400/09/22", "1400/9930/2"),
        ("1402/07/15", "1402/9930/1"),
        ("1402/08/06", "1402/9930/2"),
        ("1403/01/18", "1403/9930/1"),
    ]
    assert Announcement.objects.count() == Proposal.objects.filter(decided_by=approver).count() == 5
    assert Expiry.objects.get(code="lotus-option-1403-02").announcement_number == "1403/9930/1"
    assert all(one.document.specimen for one in specimens.values())


def test_a_job_prints_a_published_announcement(draft, publish):
    announcement = publish(draft("launch", "copper-future-1400-11"))
    assert not announcement.document.sha256
    drain(printing=True)
    announcement.document.refresh_from_db()
    assert announcement.document.sha256


def test_never_in_a_real_installation(operator, approver):
    assert "only in a demo" in refusal(publish_specimens, operator, approver)
