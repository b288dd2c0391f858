from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "settlement.portal"

    def ready(self) -> None:
        """Hand the packages below what they must call for clients and brokers who serve themselves."""
        from settlement.book import switches
        from settlement.clock import ticking
        from settlement.selfservice import stale_messages, watch
        from tahvil.outbox import objections

        ticking.STEPS += [(switches.REMINDERS, watch.remind_clients), ("", watch.tell_staff)]
        objections.objection(stale_messages.why_not_to_send)
