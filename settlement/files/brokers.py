"""The file of brokers and their users: a row for each user, or for a broker that has none yet."""

from typing import NamedTuple

from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError

from tahvil.message import Message, Refused
from tahvil.persian import contacts
from tahvil.tables import cells
from tahvil.tables.reader import Column, Table, read_table
from tahvil.tables.sheets import Cell

MOST_ROWS, MOST_BYTES = 900, 2**20


class Row(NamedTuple):
    number: int
    broker: str
    broker_name: str
    username: str
    name: str
    email: str
    mobile: str


def _username(cell: Cell) -> str:
    typed = cells.code(cell)
    try:
        UnicodeUsernameValidator()(typed)
    except ValidationError:
        raise Refused(Message("A user name has only letters, digits and @ . + - _")) from None
    return typed


def _mobile(cell: Cell) -> str:
    return contacts.parse_mobile(cells.written(cell))


def _email(cell: Cell) -> str:
    return contacts.parse_email(cells.written(cell))


COLUMNS = [
    Column("broker", "کد کارگزار", cells.code, aliases=("کد کارگزاری", "broker code", "code")),
    Column("broker_name", "نام کارگزار", cells.name, True, "", ("نام کارگزاری",)),
    Column("username", "نام کاربری", _username, True, ""),
    Column("name", "نام کاربر", cells.name, True, "", ("نام و نام خانوادگی", "full name")),
    Column("email", "رایانامه", _email, True, "", ("ایمیل", "پست الکترونیک", "email address")),
    Column("mobile", "شماره همراه", _mobile, True, "", ("تلفن همراه", "موبایل", "mobile number")),
]


def read(data: bytes, name: str) -> tuple[Table, list[Row]]:
    """The table, with its problems still to be checked, and the rows whose cells all read."""
    too_long = Refused(
        Message("This file takes up to %(rows)s rows and 1 MB. Send it in parts.", rows=MOST_ROWS)
    )
    if len(data) > MOST_BYTES:
        raise too_long
    table = read_table(data, name, COLUMNS)
    if len(table.rows) > MOST_ROWS:
        raise too_long
    return table, [Row(*values) for values in table.each(*Row._fields[1:]) if None not in values]
