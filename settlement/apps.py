from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save
from django.utils.translation import gettext_lazy as _


class SettlementConfig(AppConfig):
    name = "settlement"
    verbose_name = _("Settlement")

    def ready(self) -> None:
        """Hand `contracts` and `tahvil`, which cannot import this package, what they must call in it."""
        from contracts.models import Announcement, Holiday
        from contracts.services import last_days, listing
        from settlement import guards, upgrade
        from settlement.book import batch_files, calls, dates
        from settlement.clock import ticking
        from settlement.day import market
        from settlement.expiry import final_prices, steps
        from settlement.messages import events
        from settlement.models import Batch, Call, CoverRequest, PositionTransfer, Upload
        from settlement.models.papers import Archive
        from tahvil.backup import hold
        from tahvil.jobs import rounds

        events.connect()
        listing.open_interest_sources.extend([steps.open_interest, market.open_interest])
        listing.traded_sources.append(guards.has_records)
        last_days.last_closed_sources.append(dates.last_closed)
        last_days.after_move.append(final_prices.clear)
        hold.at_restore.append(batch_files.doubt_the_unsent)
        hold.known_by_id.extend([Announcement, Archive, Batch, Call, CoverRequest, PositionTransfer, Upload])
        rounds.with_each_sweep.append(ticking.tick)
        post_save.connect(calls.follow_holiday, Holiday)
        post_migrate.connect(upgrade.after_migrating, sender=self)
