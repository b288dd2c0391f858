import re
from urllib.parse import urlencode

from django.contrib import admin
from django.contrib.auth.models import Permission
from django.http import QueryDict
from django.test import Client as Browser
from django.urls import reverse

from contracts.models import Holiday, Warehouse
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


def test_deleting_asks_first_and_then_deletes_just_the_chosen(operator, english):
    browser, address = signed_in(operator), reverse("admin:contracts_warehouse_changelist")
    chosen = [Warehouse.objects.create(code=code, name=code).pk for code in "xy"]
    asked = browser.post(address, {"action": "delete_selected", "index": 0, "_selected_action": chosen}).text
    sent = QueryDict(urlencode(re.findall(r'name="(\w+)" value="(\w+)"', asked.partition("<main")[2])))
    assert Warehouse.objects.filter(pk__in=chosen).count() == 2
    before = Warehouse.objects.count()
    browser.post(address, dict(sent.lists()))
    assert (Warehouse.objects.count(), Warehouse.objects.filter(pk__in=chosen).count()) == (before - 2, 0)
    in_use = Warehouse.objects.filter(deliverables__isnull=False).first()
    assert (
        "cannot be deleted" in browser.get(reverse("admin:contracts_warehouse_delete", args=[in_use.pk])).text
    )
