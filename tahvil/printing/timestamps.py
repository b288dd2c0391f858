"""Ask an RFC 3161 server for a time stamp, and take only one that a reader of the seal would take."""

from base64 import b64encode
from http.client import HTTPException
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

from asn1crypto import cms, tsp
from pyhanko.sign.timestamps import TimeStamper, TimestampRequestError

_PATIENCE_SECONDS = 5
_LONGEST_REPLY = 2**20


class Stamper(TimeStamper):
    """pyHanko's own client refuses good replies for their content type or status, and checks no dates."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self.url = url

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        try:
            with urlopen(_request(self.url, req.dump()), timeout=_PATIENCE_SECONDS) as answer:
                reply = tsp.TimeStampResp.load(answer.read(_LONGEST_REPLY))
            status = reply["status"]["status"].native
        except (OSError, HTTPException, ValueError) as error:
            raise TimestampRequestError(f"The timestamp server gave no reply to use: {error}") from error
        if status in ("granted", "granted_with_mods"):
            _check(reply["time_stamp_token"]["content"], req)
            reply["status"] = {"status": "granted"}  # the status is no part of the signed token
        return reply


def _request(url: str, query: bytes) -> Request:
    """A user name and password in the address go as basic authentication."""
    site, headers = urlsplit(url), {"Content-Type": "application/timestamp-query"}
    credentials, _, host = site.netloc.rpartition("@")
    if credentials:
        headers["Authorization"] = f"Basic {b64encode(unquote(credentials).encode()).decode()}"
    return Request(site._replace(netloc=host).geturl(), query, headers)


def _check(token: cms.SignedData, query: tsp.TimeStampReq) -> None:
    """Refuse a stamp of something else, or one made under a certificate that was not valid then."""
    stamp = token["encap_content_info"]["content"].parsed
    if stamp["message_imprint"]["hashed_message"].native != query["message_imprint"]["hashed_message"].native:
        raise TimestampRequestError("The timestamp server stamped something else than it was sent.")
    carried = [each.chosen for each in token["certificates"] or ()]
    purposes = (each.extended_key_usage_value for each in carried)
    if not any(named and "time_stamping" in named.native for named in purposes):
        raise TimestampRequestError("The timestamp server sent no certificate for time stamps.")
    # An authority may send several certificates of one name, of which one is enough.
    valid = {
        each.subject.hashable
        for each in carried
        if each.not_valid_before <= stamp["gen_time"].native <= each.not_valid_after
    }
    for each in carried:
        if each.subject.hashable not in valid:
            raise TimestampRequestError(
                f"The timestamp server's certificate, {each.subject.human_friendly}, is valid only "
                f"from {each.not_valid_before:%Y-%m-%d} to {each.not_valid_after:%Y-%m-%d}."
            )
