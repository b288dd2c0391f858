from django.urls import path

from settlement.api.v1 import api
from settlement.staff_api.v1 import api as staff_api
from settlement.views.desk import clients, expiry, forecast, home, requests, tokens, uploads

urlpatterns = [
    path("desk/", home.home, name="desk"),
    path("desk/expiries/<str:code>/", expiry.page, name="desk-expiry"),
    path("desk/expiries/<str:code>/requests/", requests.page, name="desk-requests"),
    path("desk/expiries/<str:code>/forecast/", forecast.page, name="desk-forecast"),
    path("desk/clients/", clients.register, name="desk-clients"),
    path("desk/clients/<int:pk>/", clients.page, name="desk-client"),
    path("desk/uploads/<int:pk>/", uploads.page, name="desk-upload"),
    path("desk/templates/<str:kind>.xlsx", uploads.template, name="file-template"),
    path("desk/tokens/", tokens.page, name="desk-tokens"),
    path("desk/tokens/<int:pk>/revoke/", tokens.revoke, name="desk-token-revoke"),
    path("api/v1/", api.urls),
    path("api/staff/v1/", staff_api.urls),
]
