"""What an audit has to look at: all that is stored, or only what has come since an audit that passed."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from django.db.models import Max, Model, Q, QuerySet
from django.utils import timezone

from settlement import rules
from settlement.models import Batch, Closing, Final, Judging, Posting
from tahvil.database import Among
from tahvil.hashing import digest, sha256
from tahvil.message import Message
from tahvil.trail.models import Head

Row = TypeVar("Row", bound=Model)
Names = TypeVar("Names", bound=tuple[str, ...])
Part = Callable[[], Iterable[Message]]  # a piece of a check that needs nothing from the others
_LONGEST_HOLE = 100_000  # in a table's ids. A longer one is the jump after a restore


@dataclass(frozen=True)
class Reach:
    """How far a table was checked whose rows may be committed, or become ready, out of their order."""

    last: int = 0
    passed_over: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Walked:
    """Where the walk through the ledger stood: each delivery's judging, and those whose result was undone."""

    binding: dict[int, int] = field(default_factory=dict)
    released: dict[int, int] = field(default_factory=dict)
    replaced: list[int] = field(default_factory=list)


@dataclass
class Point:
    """What an audit has seen. Each number is the last id of a table that grows only under a lock."""

    at: datetime | None = None
    rules: str = ""  # the hash of the code that replayed the results
    record: int = 0
    record_hash: str = ""
    posting: int = 0
    batch: int = 0
    closing: int = 0
    final: int = 0
    judging: int = 0
    reaches: dict[str, Reach] = field(default_factory=dict)  # by table
    sums: dict[str, list[tuple[tuple[str, ...], int]]] = field(default_factory=dict)
    walked: Walked = field(default_factory=Walked)


@cache
def _rules() -> str:
    return digest([sha256(path.read_bytes()) for path in sorted(Path(rules.__file__).parent.rglob("*.py"))])


def _last(model: type[Model]) -> int:
    return int(model._default_manager.aggregate(last=Max("pk", default=0))["last"])


class Scope:
    """One audit in one snapshot. It starts from `since`, and its checks fill in the point `reached`."""

    def __init__(self, since: Point | None = None) -> None:
        self.since = since or Point()
        head = Head.objects.first() or Head()
        self.reached = Point(
            at=timezone.now(),
            rules=_rules(),
            record=head.number,
            record_hash=head.hash,
            posting=_last(Posting),
            batch=_last(Batch),
            closing=_last(Closing),
            final=_last(Final),
            judging=_last(Judging),
        )

    def postings(self) -> QuerySet[Posting]:
        return Posting.objects.filter(pk__gt=self.since.posting).order_by("id")

    @cached_property
    def _keys(self) -> set[str]:
        """The keys of the new postings, and of the postings that they reverse."""
        return {key for pair in self.postings().values_list("key", "reverses__key") for key in pair if key}

    def _named(self, kind: str) -> list[int]:
        return [int(key.rpartition(":")[2]) for key in self._keys if key.startswith(f"{kind}:")]

    def _after(self, last: int) -> Q:
        """The rows after this one. Under new rules, this one too: it shows that they reach old results."""
        return Q(pk__gt=last) if self.since.rules == self.reached.rules else Q(pk__gte=last)

    def closings(self) -> QuerySet[Closing]:
        """Those that are new, or have been undone."""
        undone = Q(Among("id", self._named("closing")))
        return Closing.objects.filter(self._after(self.since.closing) | undone).order_by("id")

    def finals(self) -> QuerySet[Final]:
        """Those that are new, or have been undone."""
        undone = Q(run__in=self._named("expiry"))
        return Final.objects.filter(self._after(self.since.final) | undone).defer("parties").order_by("id")

    def before(self, name: str) -> Counter[Any]:
        """Return a named sum as it stood at the start."""
        return Counter(dict(self.since.sums.get(name, ())))

    def total(self, name: str, added: Mapping[Names, int]) -> Counter[Names]:
        """Return a named sum over all history, given what the new rows add, and keep it for the next audit.

        Only rows that never change may be summed so.
        """
        total: Counter[Names] = self.before(name)
        total.update(added)
        self.reached.sums[name] = [(names, int(amount)) for names, amount in total.items() if amount]
        return total

    def unchecked(self, model: type[Model], ready: Q | None = None) -> list[int]:
        """Return the ids of the `ready` rows that no audit has checked, and note the rest for the next."""
        reach = self.since.reaches.get(model._meta.label, Reach())
        table = model._default_manager.order_by("pk").values_list("pk", flat=True)
        new, old = table.filter(pk__gt=reach.last), table.filter(Among("id", reach.passed_over))
        present = [*old, *new]
        found = [*old.filter(ready), *new.filter(ready)] if ready else present
        passed_over, last = sorted({*present} - {*found}), reach.last
        for pk in new:
            if pk - last <= _LONGEST_HOLE:  # a row that is not committed yet may have one of these ids
                passed_over += range(last + 1, pk)
            last = pk
        self.reached.reaches[model._meta.label] = Reach(last, passed_over)
        return found


@dataclass(frozen=True)
class InParts:
    """A check whose parts can each run in another process. Called, it runs them all here."""

    parts: Callable[[Scope], Iterable[Part]]

    def __call__(self, scope: Scope | None = None) -> Iterator[Message]:
        for part in self.parts(scope or Scope()):
            yield from part()


def in_batches(
    check: Callable[[Sequence[int]], Iterable[Message]], ids: Sequence[int], size: int
) -> list[Part]:
    """Return a part for each `size` of these ids."""
    return [partial(check, ids[start : start + size]) for start in range(0, len(ids), size)]
