"""A block is a level: only the difference from what should be blocked is instructed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from settlement.rules.book.owing import BLOCK, CLIENT, RELEASE, TRANSFER, Key, Owing, clients_gains, levels
from settlement.rules.book.situation import BankAccount


def level(account: BankAccount, undelivered: int = 0, gained: int = 0) -> int:
    """Return what should be blocked in an account. It is never more than the account holds.

    `undelivered` is what its client has still to transfer, and `gained` what new lines add to the account.
    A block is not raised on an account that counts as empty.
    """
    held = account.held + gained
    asked = held if account.frozen else account.to_block + undelivered
    wanted = max(min(asked, held), 0)
    return min(wanted, max(account.blocked, 0)) if account.counts_as_empty else wanted


def undelivered(owing: Iterable[Owing]) -> Counter[Key]:
    """Return the certificates that each client has still to transfer."""
    found: Counter[Key] = Counter()
    for one in owing:
        if one.kind == TRANSFER:
            found[one.code, one.asset] -= one.amount
    return found


def plan(
    accounts: Mapping[Key, BankAccount], now: Sequence[Owing], later: Iterable[Owing]
) -> Iterator[Owing]:
    """Yield the blocks and releases that go with the lines being issued `now`.

    A release that frees a transfer names that transfer's receiver: the two succeed or fail together.
    An undecided account waits, unless a line moves it. Otherwise a block of 60 and a release of 40, of which
    the bank can make neither alone, would each be repeated for ever, where one block of 20 would go.
    """
    gained, to_come = clients_gains(now), undelivered(later)
    transfers = defaultdict(list)
    for one in now:
        if one.kind == TRANSFER:
            transfers[one.code, one.asset].append(one)
    for key in sorted(accounts):
        (client, asset), account = key, accounts[key]
        if account.undecided and key not in gained:
            continue
        surplus = account.blocked - level(account, to_come.get(key, 0), gained.get(key, 0))
        for transfer in transfers.get(key, ()):
            if (freed := min(surplus, -transfer.amount)) > 0:
                yield Owing(RELEASE, CLIENT, client, transfer.other, asset, freed, transfer.delivery)
                surplus -= freed
        if surplus:
            yield Owing(RELEASE if surplus > 0 else BLOCK, CLIENT, client, "", asset, abs(surplus))


def fail_without(
    missing: Sequence[Owing], later: Sequence[Sequence[Owing]], accounts: Mapping[Key, BankAccount]
) -> bool:
    """Tell whether a line of the `later` batches, oldest first, would fail if the `missing` lines did not go.

    `accounts` are as all those lines leave them. Say a missing line pays 40 into an empty account, and a
    later one blocks 8 of it: the bank cannot make that block.
    """
    held = Counter({key: account.held for key, account in accounts.items()})
    blocked = Counter({key: account.blocked for key, account in accounts.items()})
    held.subtract(unpaid := clients_gains(missing))
    blocked.subtract(unblocked := levels(missing))
    for lines in reversed(later):
        gained, raised = clients_gains(lines), levels(lines)
        for key in {*unpaid, *unblocked} & {*gained, *raised}:
            takes = gained[key] < 0 or raised[key] > 0
            if blocked[key] < 0 or (takes and held[key] < blocked[key]):
                return True
        held.subtract(gained)
        blocked.subtract(raised)
    return False
