"""The shipped products, in a new installation and in one that is upgraded."""

import pytest

from contracts import catalogue as shipped
from contracts import figures
from contracts.catalogue import products
from contracts.models import Product, SpecVersion
from contracts.services import copies
from tahvil.persian.dates import Day


@pytest.fixture
def own(db, monkeypatch):
    """`own(code, prefix)` makes staff's own future, in an installation with only the first four products."""
    with monkeypatch.context() as patch:
        patch.setattr(products, "FILES", products.FILES[:1])
        market = shipped.read("market.toml")
        market["deliverable"] = market["deliverable"][:13]
        patch.setattr(
            shipped, "read", lambda name, read=shipped.read: market if name == "market.toml" else read(name)
        )
        shipped.load()

    def make(code, prefix):
        product = Product(code=code, kind="future", name="خودمان", prefix=prefix, asset="certificate")
        copper = SpecVersion.objects.get(product__code="copper-future")
        return copies.copy_product(copper, product, Day(1403, 1, 5), "کالا", "X", None).product

    return make


def test_every_shipped_spec_is_valid_and_marks_what_it_borrows(catalogue):
    assert Product.objects.count() == 16
    for spec in SpecVersion.objects.select_related("product"):
        spec.full_clean()
        spec.product.full_clean()
        assert set(spec.assumed) <= {"in_force_from", *(figure.name for figure in figures.applying(spec))}
        assert len(set(spec.assumed)) == len(spec.assumed)
    saffron = SpecVersion.objects.get(product__code="saffron-future")
    assert {"margin_c", "position_limit", "trading_fee_broker", "charges_vat"} <= set(saffron.assumed)
    assert not {"size", "tick", "price_band", "price_difference"} & set(saffron.assumed)
    assert not saffron.final_price_source


def test_every_figure_has_its_place_in_a_group():
    assert set(figures.BY_NAME) == set(SpecVersion.figure_names()) - {"product", "in_force_from"}


def test_an_upgrade_leaves_staffs_own_product_alone_and_builds_on_it(own):
    lotus = own("our-lotus", "ETC")
    shipped.load()
    assert not Product.objects.filter(code="lotus-future").exists()
    assert (lotus.specs.count(), lotus.deliverables.count()) == (1, 1)
    assert Product.objects.get(code="lotus-future-option").future == lotus
    assert (Product.objects.count(), shipped.load()) == (16, 0)


def test_an_upgrade_brings_a_product_whose_code_staff_have_used(own):
    theirs = own("silver-future", "AG")
    shipped.load()
    silver = Product.objects.get(prefix="SIL")
    assert (theirs.specs.count(), theirs.deliverables.count()) == (1, 1)
    assert (silver.code, silver.specs.count(), silver.deliverables.count()) == ("silver-future-2", 2, 1)
