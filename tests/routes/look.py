"""Search, Today, Risk, and the staff's pages of a client and a broker."""

from tests.visitors import BROKERS, OPERATOR, STAFF, Route

ROUTES = {
    "admin:search": Route(STAFF, query="q=only-for"),
    "admin:risk": Route(STAFF),
    "desk-risk": Route(BROKERS),
    "admin:check_again": Route(None, writers=OPERATOR, post={"file": "1"}),
    "admin:remind": Route(None, writers=OPERATOR, post={"all": ""}),
}
