"""Sources of files."""

from django.core import signing

from settlement.files import descriptions
from settlement.intake import originals, sources
from tests.visitors import OPERATOR, STAFF, Route, same

READ_ONLY = {"settlement": "source"}
ROUTES = {
    "admin:settlement_source_change": Route(STAFF, ("settlement.source",), OPERATOR, {"reason": "gone"}),
    "admin:settlement_source_toml": Route(STAFF),
    **same(
        Route(OPERATOR, writers=OPERATOR), "admin:settlement_source_new admin:settlement_source_from_toml"
    ),
    "admin:settlement_source_describe": Route(OPERATOR, writers=OPERATOR, query="sample={sample}"),
}


def things(made, users):
    columns = {"client": "a", "balance": "b"}
    sources.install(
        [descriptions.parse({"name": "Bank", "kind": "cash", "files": "b-*", "columns": columns})]
    )
    sample = {"kind": "cash", "sha256": originals.keep(b"a,b\nA,1\n"), "name": "b-1.csv"}
    return {"sample": signing.dumps(sample, salt="a source's sample")}
