"""Keep a cleared day as a closing, with all that `audit` needs to replay it."""

from collections.abc import Mapping

from django.contrib.auth.models import User

from settlement.day import storing, summaries, valuation
from settlement.models import Closing, ClosingData, TradingDay, Valuation, replayable
from settlement.rules.day import records
from settlement.rules.day.inputs import Inputs
from settlement.rules.day.results import Result
from tahvil.database import insert_rows
from tahvil.hashing import plain, sha256


class Cleared:
    """A day's inputs and result. Packing them is slow, so make this before taking the book's lock."""

    def __init__(self, inputs: Inputs, valuations: list[Valuation], result: Result) -> None:
        self.inputs, self.valuations, self.result = inputs, valuations, result
        stored, carry = plain(records.inputs_to_json(inputs)), records.carry_to_bytes(result.carry)
        self.packed = replayable.pack(stored), replayable.pack(carry)
        self.hashes = {"inputs_hash": sha256(stored), "result_hash": records.result_hash(result, carry)}

    def keep(
        self,
        day: TradingDay,
        user: User,
        files: Mapping[str, list[int]],
        previous: Closing | None = None,
        last_request: int = 0,
    ) -> Closing:
        """Store it as the closing of this day, which is then closed. Nothing is posted."""
        closing = day.closings.create(
            previous=previous,
            user=user,
            files=files,
            last_request=last_request,
            **storing.summary(self.result, len(self.inputs.trades)),
            **self.hashes,
        )
        insert_rows(ClosingData, ("closing", "inputs", "carry"), [(closing.pk, *self.packed)])
        for model, names, rows in storing.tables(self.result):
            insert_rows(model, ("closing", *names), map((closing.pk,).__add__, rows))
        valuation.keep(closing, self.valuations)
        summaries.keep(closing, self.inputs, ((one.broker, one.lines) for one in self.result.accounts))
        day.state, day.closing = TradingDay.State.CLOSED, closing
        day.save()
        return closing
