"""Who tries each route, and how a route says who may."""

from dataclasses import dataclass, field

# "client" is A, of "broker" 001. "other client" is B, of the same broker.
CLIENTS, BROKERS = {"client", "other client"}, {"broker", "other broker"}
OPERATOR, ADMINISTRATOR, OWN_BROKER = {"operator"}, {"administrator"}, {"broker"}
STAFF = {"operator", "approver", "auditor", "administrator"}
SIGNED_IN = CLIENTS | BROKERS | STAFF
EVERYONE, NOBODY = SIGNED_IN | {"anonymous"}, set()
SECRET = "only-for-those-who-may-know-A"  # client A's name
STRANGERS = EVERYONE - STAFF - {"client", "broker"}


@dataclass
class Route:
    readers: set | None  # who gets the page; None for a route that takes only POST
    arguments: tuple = ()  # keys of `things`
    writers: set = field(default_factory=set)  # whose POST may change something
    post: dict = field(default_factory=dict)
    query: str = ""


def same(route, names):
    return dict.fromkeys(names.split(), route)
