from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from contracts.calendar import Calendar
from contracts.models import Holiday, Warehouse
from tahvil.persian.dates import Day
from tahvil.prepared import prepared


def test_a_query_is_built_once_for_its_arguments_and_read_each_time(db):
    built = []

    @prepared
    def named(name):
        built.append(name)
        return Warehouse.objects.filter(name=name)

    assert named("a") == named("b") == []
    row = Warehouse.objects.create(code="1", name="a")
    [first], [second] = named("a"), named("a")
    assert (first, named("b"), built) == (row, [], ["a", "b"])
    assert first is not second


def test_each_thread_reads_through_its_own_connection(transactional_db):
    codes = prepared(lambda: Warehouse.objects.values_list("code", flat=True))
    Warehouse.objects.create(code="1", name="a")

    def elsewhere():
        seen = []
        try:
            with connection.execute_wrapper(lambda run, *rest: seen.append(1) or run(*rest)):
                return codes(), len(seen)
        finally:
            connection.close()

    assert codes() == ["1"]
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(elsewhere).result() == (["1"], 1)


def test_a_calendar_has_the_table_as_it_is_now_and_keeps_its_own_copy(db):
    day = Day(1402, 7, 18)
    assert Calendar().is_business_day(day)
    holiday = Holiday.objects.create(day=day, name="one")
    assert Calendar().holidays.pop(day) == "one"
    assert not Calendar().is_business_day(day)
    holiday.delete()
    assert Calendar().is_business_day(day)
