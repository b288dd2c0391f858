"""Certificates under one shareholder code are used once, whichever client codes list them."""

from collections.abc import Iterable

from settlement.rules.values import Holding, Pool


class Shared:
    """What is left of each pool, as its client codes use it in turn."""

    def __init__(self, pools: Iterable[Pool]) -> None:
        self.left = {pool: pool.certificates for pool in pools}
        self.pools = {(code, pool.asset): pool for pool in self.left for code in pool.clients}

    def cut(self, row: Holding) -> Holding:
        """The holding, with whatever its pool can no longer give counted as pledged."""
        if pool := self.pools.get((row.client, row.asset)):
            return row._replace(pledged=max(row.pledged, row.quantity - max(self.left[pool], 0)))
        return row

    def use(self, client: str, asset: str, certificates: int) -> None:
        if pool := self.pools.get((client, asset)):
            self.left[pool] -= certificates
