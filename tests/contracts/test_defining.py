"""The guided path from a kind, or a product like it, to a spec in force."""

from decimal import Decimal

import pytest
from django.urls import reverse
from lxml import html

from contracts.models import Product, SpecVersion
from contracts.services import copies, doubts, last_days, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.persian.dates import Day

PISTACHIO = {"name": "پسته", "code": "pistachio-future", "prefix": "PS", "asset": "certificate"}
PISTACHIO |= {"underlying": "پستهٔ فندقی", "asset_symbol": "پسته01", "day": "1404/01/05"}


def page(name, *args):
    return reverse(f"admin:contracts_specversion_{name}", args=args)


def spec_of(code):
    return SpecVersion.objects.filter(product__code=code).first()


def as_shown(response):
    """What a browser would send back from the spec's form."""
    [form] = html.fromstring(response.text).xpath("//form[@id='specversion_form']")
    return dict(form.form_values())


@pytest.fixture
def pistachio(desk):
    desk.post(page("copy", spec_of("saffron-future").pk), PISTACHIO | {"product": ""})
    return spec_of("pistachio-future")


@pytest.mark.parametrize(
    ("code", "has", "lacks"),
    [
        (
            "saffron-future",
            "final_price price_difference auction_at",
            "strike_scale margin_b second_deadline",
        ),
        ("coin-option", "assignment vault_due certificates_per_unit", "final_price minimum_delivery"),
        ("lotus-future-option", "exercise second_deadline", "certificates_per_unit asset_due same_broker"),
    ],
)
def test_a_page_has_only_the_figures_that_apply_and_saves_them_unchanged(desk, code, has, lacks):
    address = spec_of(code).get_absolute_url()
    response = desk.get(address)
    fields = set(response.context["adminform"].form.fields)
    assert (set(has.split()) - fields, set(lacks.split()) & fields) == (set(), set())
    assert desk.post(address, as_shown(response)).url == address
    assert not Proposal.objects.exists()


def test_shares_are_shown_and_typed_as_percentages(desk, pistachio):
    shown = as_shown(desk.get(pistachio.get_absolute_url()))
    assert (shown["margin_a"], shown["damages"], shown["trading_fee_broker"]) == ("10", "1", "0.0004")
    refused = desk.post(pistachio.get_absolute_url(), shown | {"margin_a": "150", "figure": "tick"})
    assert "cannot be above 100" in refused.text
    assert (as_shown(refused)["margin_a"], as_shown(refused)["figure"]) == ("150", "tick")
    desk.post(pistachio.get_absolute_url(), shown | {"margin_a": "۱۲٫۵٪", "damages": "0.5"})
    pistachio.refresh_from_db()
    assert (pistachio.margin_a, pistachio.damages) == (Decimal("0.125"), Decimal("0.005"))


def test_each_copied_figure_is_reviewed_before_the_spec_is_proposed(desk, pistachio):
    address = pistachio.get_absolute_url()
    assert {"size", "unit", "margin_c"} <= set(pistachio.unreviewed)
    others = [name for name in pistachio.unreviewed if name != "margin_c"]
    typed = as_shown(desk.get(address)) | {"unit": "کیلوگرم", "figure": others, "check": ""}
    checked = desk.post(address, typed, follow=True).text
    assert "before you propose it: Margin C</p>" in checked
    assert "Propose putting it in force" not in checked
    checked = desk.post(address, typed | {"margin_c": "500,000"}, follow=True).text
    assert all(text in checked for text in ("Propose putting it in force", "PSFA04", "۱۰۰ کیلوگرم"))
    priced = desk.get(page("table", pistachio.pk), {"price": "۷٬۲۰۰٬۰۰۰"}).text
    assert all(amount in priced for amount in ("72,500,000", "50,750,000", "432,000"))
    pistachio.refresh_from_db()
    assert (pistachio.unreviewed, pistachio.assumed) == ([], [])


def test_the_page_with_the_figures_has_no_other_form_to_drop_their_edits(desk, pistachio):
    for spec in (pistachio, spec_of("saffron-future")):
        forms = html.fromstring(desk.get(spec.get_absolute_url()).text).xpath("//main//form[@method='post']")
        assert [form.get("id") for form in forms] == ["specversion_form"]


def test_ticks_and_a_correction_of_an_approved_version_are_both_kept(desk):
    saffron = spec_of("saffron-future")
    typed = as_shown(desk.get(saffron.get_absolute_url())) | {
        "margin_a": "12",
        "figure": ["margin_a", "margin_c"],
    }
    text = desk.post(saffron.get_absolute_url(), typed, follow=True).text
    saffron.refresh_from_db()
    assert (saffron.margin_a, "margin_a" in saffron.assumed, "margin_c" in saffron.assumed) == (
        Decimal("0.1"),
        True,
        False,
    )
    rows = [
        [cell.text_content().strip() for cell in row] for row in html.fromstring(text).xpath("//table[1]/tr")
    ]
    assert rows == [["Margin", "Margin A", "10%", "12%"]]


def test_the_approver_is_told_of_figures_that_nobody_reviewed(desk, pistachio, operator):
    assert (
        "has not reviewed them"
        in desk.get(specs.propose_in_force(pistachio, operator).get_absolute_url()).text
    )


def test_editing_a_proposed_draft_withdraws_its_proposal(desk, pistachio, operator):
    specs.propose_in_force(pistachio, operator)
    desk.post(pistachio.get_absolute_url(), as_shown(desk.get(pistachio.get_absolute_url())) | {"tick": "5"})
    assert not decisions.pending(pistachio)


def test_an_option_on_a_future_is_defined_from_its_kind(desk):
    start, future = page("define") + "?kind=option-on-future", Product.objects.get(code="kahroba-future")
    typed = PISTACHIO | {"code": "kahroba-future-option", "prefix": "FK"}
    assert "required" in desk.post(start, typed).text
    blank = desk.post(start, typed | {"future": future.pk}, follow=True)
    assert "kind=future" in desk.get(page("add")).text
    assert "Unfinished" in desk.get(page("define")).text
    like = as_shown(desk.get(spec_of("lotus-future-option").get_absolute_url()))
    filled = like | {name: value for name, value in as_shown(blank).items() if value}
    assert "FKFA04C100" in desk.post(page("add"), filled | {"check": ""}, follow=True).text
    spec = spec_of("kahroba-future-option")
    assert (spec.product.future, spec.size, spec.product.deliverables.count()) == (future, 1000, 0)


def test_a_program_that_knows_only_the_first_figures_changes_none_of_the_later_ones(desk):
    copper = spec_of("copper-future")
    known = {name: value for name, value in copper.figures().items() if name not in specs.LATER and value}
    typed = known | {"in_force_from": "1400/09/27", "damages": "0.02", "margin_delay_days": 2}
    desk.post(copper.get_absolute_url(), {"trading_fee_regulator": 0, "holder_cash_minutes": 0} | typed)
    assert Proposal.objects.get().details["changes"] == {"damages": "0.02"}


def test_a_proposal_made_before_the_later_figures_existed_can_be_approved(operator):
    draft = copies.copy_spec(spec_of("copper-future"), Day(1404, 1, 5), operator)
    first_release = [
        {f.name: f.value_from_object(spec) for f in SpecVersion._meta.fields[:65]}
        for spec in (draft, specs.predecessor(draft))
    ]
    assert list(first_release[0])[-1] == "price_band"
    assert specs.propose_in_force(draft, operator).fingerprint == digest(first_release)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"margin_a": "0.12"}, "“Margin A” is only 0.12 percent. If you meant 12 percent"),
        ({"trading_fee_broker": "0.04"}, "4 percent of the value. If you meant 0.04 percent, type 0.0004."),
    ],
)
def test_proposer_and_approver_are_told_of_a_likely_slip(desk, pistachio, operator, typed, said):
    address = pistachio.get_absolute_url()
    assert said in desk.post(address, as_shown(desk.get(address)) | typed | {"check": ""}, follow=True).text
    pistachio.refresh_from_db()
    assert said in desk.get(specs.propose_in_force(pistachio, operator).get_absolute_url()).text


def test_no_shipped_figure_looks_like_a_slip(catalogue):
    assert [str(doubt) for spec in SpecVersion.objects.all() for doubt in doubts.of(spec)] == []


def test_a_version_is_doubted_if_it_reaches_closed_days_or_leaves_its_futures_size(operator, monkeypatch):
    monkeypatch.setattr(last_days, "last_closed_sources", [lambda: Day(1404, 1, 5)])
    draft = copies.copy_spec(spec_of("lotus-future-option"), Day(1404, 1, 5), operator, size=100)
    size, day = map(str, doubts.of(draft))
    assert ("the future's is 1,000" in size, "closed up to 1404/01/05" in day) == (True, True)


def test_the_approver_sees_what_a_new_product_is_and_approval_leads_to_its_first_month(
    desk, pistachio, operator, approver
):
    proposal = specs.propose_in_force(pistachio, operator)
    text = desk.get(proposal.get_absolute_url()).text
    assert all(
        fact in text for fact in ("پسته future", "pistachio-future", "Deposit certificates", "100 گرم")
    )
    assert "List its first month" not in text
    decisions.approve(proposal, approver)
    for address in (proposal.get_absolute_url(), pistachio.get_absolute_url()):
        [link] = html.fromstring(desk.get(address).text).xpath("//a[.='List its first month']/@href")
    assert f'value="{pistachio.product_id}" selected' in desk.get(link).text
