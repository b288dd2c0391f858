import re

from django.contrib import admin
from django.contrib.auth.models import Permission
from django.test import Client as Browser
from django.urls import reverse

from contracts.models import Holiday
from tahvil.admin import menu


def signed_in(user):
    browser = Browser()
    browser.force_login(user)
    return browser


def test_every_list_has_one_place_and_a_name_of_its_own(rf, operator):
    request = rf.get(reverse("admin:contracts_holiday_changelist"))
    request.user = operator
    groups = admin.site.menu(request)
    links = [link for group in groups for link in group.links]
    listed = [m for app in admin.site.get_app_list(request) for m in app["models"]]
    shown = [m["admin_url"] for m in listed if menu.group_of(admin.site.get_model_admin(m["model"]))]
    assert sorted(link.url for link in links) == sorted(shown)
    assert len({link.title for link in links}) == len(links)
    assert [group.key for group in groups if group.current] == ["tables"]


def test_a_list_that_the_menu_never_heard_of_still_finds_a_group():
    def group(module, **options):
        kind = type("Admin", (admin.ModelAdmin,), {"__module__": module, **options})
        return menu.group_of(kind(Permission, admin.site))

    assert group("settlement.admin.expiry.extras") == "expiries"
    assert group("elsewhere") == "system"  # by its app
    assert group("elsewhere", menu="tables") == "tables"
    assert group("elsewhere", menu=None) is None


def test_a_form_has_one_save_button_and_nothing_of_the_stock_look(operator, english):
    browser = signed_in(operator)
    form = browser.get(reverse("admin:contracts_deliverable_add")).text
    assert re.findall(r'name="(_save|_continue|_addanother)"', form) == ["_save"]
    for page in (form, browser.get(reverse("admin:contracts_holiday_changelist")).text):
        assert not re.search("admin/(css/(base|forms|changelists)|img/)", page)
        assert 'href="#content"' in page


def test_a_list_counts_its_rows_in_good_english_and_persian(operator, settings):
    Holiday.objects.exclude(pk=Holiday.objects.first().pk).delete()
    address = reverse("admin:contracts_holiday_changelist")
    assert ">۱ ردیف<" in signed_in(operator).get(address).text
    settings.LANGUAGE_CODE = "en"
    assert ">1 row<" in signed_in(operator).get(address).text
