from django.urls import path

from settlement.views import book

urlpatterns = [
    path("desk/accounts/", book.accounts_page, name="desk-accounts"),
    path("desk/calls/", book.calls_page, name="desk-calls"),
    path("desk/transfers/", book.transfers_page, name="desk-transfers"),
]
