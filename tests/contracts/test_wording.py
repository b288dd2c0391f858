import pytest

from contracts.letters import compose, markup
from contracts.models import SpecVersion, Wording
from contracts.services import wordings
from tests.support import pdf_text, refusal

NAMES = markup.Names(texts=["کالا"], blocks=["جدول"], conditions=["انبار دارد"])
END = "\n{بندهای افزوده}"


def filled(text, **values):
    return markup.fill(markup.parse(text, NAMES), {"کالا": "مس", "انبار دارد": False} | values)


@pytest.fixture
def wording(catalogue):
    return Wording.objects.get(key="option-delivery")


@pytest.mark.parametrize("key", Wording.Key.values)
def test_shipped_wordings_are_as_saving_would_store_them_and_fill_for_every_month(catalogue, key):
    text = compose.shipped(key)
    assert wordings.checked(key, text) == text
    for expiry in wordings.examples(key):
        assert compose.content(wordings.example(key, expiry), {key: text})["letter"]
    assert wordings.examples(key)


def test_every_spec_fills_its_22_rows(catalogue):
    for spec in SpecVersion.objects.all():
        assert len(compose.spec_table(spec)[1]["rows"]) == 22


def test_a_clause_that_does_not_apply_leaves_no_gap():
    blocks = filled("۱. یک\n{اگر انبار دارد} ۲. دو\n{مگر انبار دارد} ۳. **{كالا}**")
    assert [(block["number"], block["runs"]) for block in blocks] == [
        (1, [{"text": "یک", "bold": False}]),
        (2, [{"text": "مس", "bold": True}]),
    ]


def test_a_heading_that_does_not_apply_takes_its_section():
    assert list(markup.words(filled("{اگر انبار دارد} ## الف\nب\n= پ\nت\n## ث\nج"))) == ["ث", "ج"]


def test_a_value_is_never_markup():
    value = "**{جدول}** \\1"
    assert filled("{کالا}", کالا=value) == [{"kind": "text", "runs": [{"text": value, "bold": False}]}]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("الف\n{قیمت طلا}" + END, "Line 2: there is no placeholder “قیمت طلا”"),
        ("{کالا.__class__}" + END, "no placeholder"),
        ("{{ expiry.product }}" + END, "no placeholder"),
        ("{% debug %}" + END, "no placeholder"),
        ("{نرخ مالیات}" + END, "no placeholder"),  # another template's
        ("{اگر باران ببارد} الف" + END, "no condition"),
        ("ببینید: {جدول انبارها}" + END, "line of its own"),
        ("{کالا" + END, "not closed"),
        ("**الف" + END, "not closed"),
        ("الف", "Keep “بندهای افزوده”"),
        ("{اگر انبار دارد} ## الف" + END, "Keep “بندهای افزوده”"),
        (" \n", "empty"),
        pytest.param("الف" * 20_000, "longer than", id="long"),
    ],
)
def test_refused_at_saving(wording, operator, text, reason):
    assert reason in refusal(wordings.save, wording, text, operator)
    assert Wording.objects.get(pk=wording.pk).text == ""


def test_an_edit_reaches_drafts_and_not_what_is_published(wording, operator, draft, publish, client):
    old = publish(draft(code="coin-option-1400-06"))
    wordings.save(wording, "۱. تحویل {کالا}" + END, operator)
    letter = compose.content(draft(clauses="بند {کالا}\n\n"))["letter"]
    assert [(block["number"], *markup.words(block)) for block in letter] == [
        (1, "تحویل سکه طلا"),
        (2, "بند {کالا}"),
    ]
    assert "در زیان" in client.get(f"/board/announcements/{old.pk}/").text


def test_the_page_previews_refuses_saves_and_restores(desk, wording):
    address, example = wording.get_absolute_url(), wordings.examples(wording.key).first().pk
    assert "{مهلت درخواست}" in desk.get(address).text
    typed = {"text": "<b>TRIAL</b> {آخرین روز معاملاتی}" + END, "example": example}
    printed = pdf_text(desk.post(address, typed | {"preview": ""}).content)
    assert all(text in printed for text in ("TRIAL", "/b", "1403/02/02"))
    assert compose.wording(wording.key) == compose.shipped(wording.key)
    page = desk.post(address, {"text": "KEPT {ناشناس}" + END}).text
    assert all(text in page for text in ("there is no placeholder", "KEPT"))
    desk.post(address, typed)
    assert compose.wording(wording.key) == typed["text"]
    desk.post(address, {"restore": ""})
    assert Wording.objects.get(pk=wording.pk).text == ""
