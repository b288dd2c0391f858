from contracts.calendar import Calendar
from contracts.models import Holiday, Warehouse
from tahvil.persian.dates import Day
from tahvil.prepared import prepared


def test_a_prepared_query_gives_its_rows_as_they_are_now(db):
    named = prepared(lambda name: Warehouse.objects.filter(name=name))
    assert named("a") == []
    row = Warehouse.objects.create(code="1", name="a")
    assert (named("a"), named("b")) == ([row], [])


def test_a_calendar_has_the_table_as_it_is_now_and_keeps_its_own_copy(db):
    day = Day(1402, 7, 18)
    assert Calendar().is_business_day(day)
    holiday = Holiday.objects.create(day=day, name="one")
    assert Calendar().holidays.pop(day) == "one"
    assert not Calendar().is_business_day(day)
    holiday.delete()
    assert Calendar().is_business_day(day)
