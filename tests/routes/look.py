"""Search, Today, Risk, and the staff's pages of a client and a broker."""

from tests.visitors import STAFF, Route

ROUTES = {
    "admin:search": Route(STAFF, query="q=only-for"),
}
