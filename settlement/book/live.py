"""Live figures: the book's, with the open day's trades and latest prices. They post nothing."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import msgspec

from settlement.book import intraday, positions
from settlement.book.accounts import BookAccount
from settlement.files import kinds
from settlement.models import Closing, Reopening, Session, TradingDay
from settlement.rules.day.accounts import Dealings, Pricing, dealings, line_of
from settlement.rules.day.live import Start
from settlement.rules.day.results import Finding, PositionLine
from settlement.rules.values import LONG
from tahvil.database import Among
from tahvil.jobs import collector

_NO_DEALINGS, _NO_POSITION = Dealings(), PositionLine.standing("")


@dataclass
class LiveAccount(BookAccount):
    """An account as the day would close it now."""

    opening: int = 0  # the balance before the session
    mark: int = 0
    premium: int = 0
    fees: int = 0
    traded: bool = False


class Live:
    """One state of the session."""

    def __init__(self, session: Session) -> None:
        assert session.as_of
        self.session, self.day = session, session.day.day
        self.as_of: datetime = session.as_of

    @cached_property
    def quotes(self) -> dict[str, Pricing]:
        return msgspec.convert(self.session.quotes, dict[str, Pricing])

    @property
    def findings(self) -> list[Finding]:
        return list(map(Finding._make, self.session.findings))

    @property
    def unmargined(self) -> list[str]:
        """The options whose margin is not known, since their underlying has no price yet."""
        return sorted(symbol for symbol, one in self.quotes.items() if one.option and not one.underlying)

    def _opened(self, codes: Collection[str] | None) -> dict[str, BookAccount]:
        """Return accounts with the day's cash file, its adopted lots and the transfers that it opens with."""
        closing = Closing.latest()
        handovers = positions.handovers(closing, self.day)
        wanted = None if codes is None else {*codes, *(code for one in handovers for code in one[:2])}
        found = intraday.with_cash_file(wanted, self.day)
        for lot in positions.lots_in(self.session.files[kinds.POSITIONS]):
            if wanted is None or lot.client in wanted:
                _add(found[lot.client], lot.symbol, lot.quantity if lot.side == LONG else -lot.quantity)
        for source, target, symbol, quantity in handovers:
            held = sum(line.position for line in found[source].positions if line.symbol == symbol)
            moved = max(-quantity, min(held, quantity))
            _add(found[source], symbol, -moved)
            _add(found[target], symbol, moved)
        return found

    @cached_property
    def _blocks(self) -> Mapping[str, dict[str, int]]:
        blocks: dict[str, dict[str, int]] = defaultdict(dict)
        for client, symbol, contracts in self.session.covered:
            blocks[client][symbol] = contracts
        return blocks

    def _covered(self, code: str, account: BookAccount) -> dict[str, int]:
        carried = {line.symbol: line.covered for line in account.positions if line.covered}
        return carried | self._blocks.get(code, {})

    def starts(self, codes: Collection[str]) -> dict[str, Start]:
        """Return these clients as the day opened."""
        found = self._opened(codes)
        return {
            code: Start(found[code].funds, found[code].positions, self._covered(code, found[code]))
            for code in codes
        }

    @collector.paused()
    def accounts(self, codes: Collection[str] | None = None) -> dict[str, LiveAccount]:
        """By client code, for these clients or for all. One that has nothing gets an empty account."""
        own = [] if codes is None else [Among("buyer", set(codes)) | Among("seller", set(codes))]
        trades = positions.trades_in(self.session.files[kinds.TRADES], *own)
        dealt: dict[str, dict[str, Dealings]] = defaultdict(dict)
        priced = (trade for trade in trades if trade.symbol in self.quotes)
        for (client, symbol), sums in dealings(priced, self.quotes).items():
            dealt[client][symbol] = sums
        opened = self._opened(codes)
        found: dict[str, LiveAccount] = defaultdict(LiveAccount)
        for code in {*opened, *dealt} if codes is None else codes:
            found[code] = self._account(code, opened[code], dealt.get(code, {}))
        return found

    def _account(self, code: str, opened: BookAccount, dealt: Mapping[str, Dealings]) -> LiveAccount:
        quotes, blocks = self.quotes, self._blocks.get(code, {})
        lines, mark, premium, fees = [], 0, 0, 0
        held = {line.symbol: line for line in opened.positions}
        for symbol in sorted({*held, *dealt}):
            was = held.get(symbol, _NO_POSITION)
            if symbol not in quotes:  # it awaits its expiry
                lines.append(was)
                continue
            own, covered = dealt.get(symbol, _NO_DEALINGS), blocks.get(symbol, was.covered)
            line = line_of(symbol, quotes[symbol], was.position, covered, own)
            mark += line.mark
            premium += line.premium
            fees += line.fees
            if line.position:
                lines.append(line)
        account = LiveAccount(
            **vars(opened), opening=opened.balance, mark=mark, premium=premium, fees=fees, traded=bool(dealt)
        )
        account.balance, account.positions = opened.balance + mark + premium + fees, lines
        return account


def _add(account: BookAccount, symbol: str, change: int) -> None:
    lines = {line.symbol: line for line in account.positions}
    was = lines.get(symbol) or PositionLine.standing(symbol)
    lines[symbol] = was._replace(position=was.position + change)
    account.positions = list(lines.values())


def now() -> Live | None:
    """Return the session, once the day that closes next has trades or prices.

    A reopened day has none: its trades are in the book already.
    """
    open_days = Session.objects.filter(day__state=TradingDay.State.OPEN).select_related("day")
    session = open_days.order_by("day__day").first()
    if session is None or session.as_of is None or Reopening.objects.exists():
        return None
    latest = Closing.latest()
    latest_id = latest.pk if latest else 0
    return Live(session) if session.previous == latest_id else None


def accounts_of(codes: Collection[str]) -> Mapping[str, BookAccount]:
    """Return these clients' accounts by all that is known now, in a session or outside one."""
    return session.accounts(codes) if (session := now()) else intraday.accounts_as_loaded(codes)
