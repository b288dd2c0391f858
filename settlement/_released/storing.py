"""Released as `settlement.services.daily.storing`."""

from settlement.book import calls
from settlement.book.call_letters import MARGIN_CALL, SERIES
from settlement.day.storing import *
from settlement.models import Closing
from settlement.rules.day.results import Result


def issue_calls(closing: Closing, result: Result) -> None:
    calls.review(closing, closing.user)
