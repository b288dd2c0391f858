"""Who is asking: a broker's user, or a client."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache

from settlement.models import Broker, Client

View = Callable[..., HttpResponse]


def broker_of(user: User | AnonymousUser) -> Broker | None:
    """Staff never act as a broker: what they file for one needs a reason."""
    return user.desk.broker if not user.is_staff and hasattr(user, "desk") else None


def client_of(user: User | AnonymousUser) -> Client | None:
    return getattr(user, "client", None)


def _as(party_of: Callable[[Any], Any]) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @never_cache
        @login_required
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if (party := party_of(request.user)) is None:
                raise PermissionDenied
            return view(request, party, *args, **kwargs)

        return guarded

    return decorate


# Each passes the party as the view's second argument.
for_brokers, for_clients = _as(broker_of), _as(client_of)


def home(request: HttpRequest) -> HttpResponse:
    if request.user.is_staff:
        return redirect("admin:index")
    if broker_of(request.user):
        return redirect("desk")
    return redirect("my-page" if client_of(request.user) else "board")
