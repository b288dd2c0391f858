from django.urls import path

from settlement.models import Broker, Client
from settlement.portal.views import account, inbox, sign_in, statement_pages

urlpatterns = [
    path("sign-in/client/", sign_in.ask, name="client-sign-in"),
    path("sign-in/client/code/", sign_in.enter_code, name="client-code"),
    path("me/accounts/<int:pk>/", sign_in.switch, name="my-account"),
    path("messages/", inbox.page, name="messages"),
    path("me/expiries/<str:code>/", account.requests, name="my-requests"),
    path("desk/clients/requests/", account.allow_requests, name="desk-allow-requests"),
    path("me/statement/", statement_pages.own, name="my-statement"),
    path("desk/statement/", statement_pages.on_the_desk, name="desk-statement"),
    path("desk/clients/<int:pk>/statement/", statement_pages.on_the_desk, name="desk-client-statement"),
    path("desk/archives/", statement_pages.ask_for_archive, name="desk-archives"),
    path("desk/archives/<int:pk>/", statement_pages.archive, name="desk-archive"),
    path(
        "statements/clients/<int:pk>/", statement_pages.for_staff, {"model": Client}, name="client-statement"
    ),
    path(
        "statements/brokers/<int:pk>/", statement_pages.for_staff, {"model": Broker}, name="broker-statement"
    ),
]
