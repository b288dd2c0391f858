"""How expiries share what one client has."""

from dataclasses import dataclass


@dataclass(slots=True)
class Claims:
    """What is reserved of one client's cash, or of one of its holdings, as one expiry sees it."""

    earlier: int = 0
    own: int = 0
    later: int = 0

    def leave(self, free: int) -> int:
        """What the expiry may use. A shortfall falls on the latest reservation first."""
        if not (self.earlier or self.later):
            return free if free > 0 else 0
        kept = min(self.own, free - self.earlier)
        return max(free - self.earlier - self.later, kept, 0)

    def __add__(self, other: "Claims") -> "Claims":
        return Claims(
            earlier=self.earlier + other.earlier, own=self.own + other.own, later=self.later + other.later
        )
