from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView
from django.views.i18n import set_language

from tahvil import views
from tahvil.access.views.doors import SignOut
from tahvil.downloads.views import page as download
from tahvil.health.views import health, metrics
from tahvil.outbox.views import demo_outbox
from tahvil.printing.views import verify

urlpatterns = [
    # Everyone signs in at one door.
    path("admin/login/", RedirectView.as_view(pattern_name="sign-in", query_string=True)),
    path("admin/logout/", SignOut.as_view()),
    path("admin/password_change/", RedirectView.as_view(pattern_name="change-password")),
    path("admin/", admin.site.urls),
    path("demo/messages/", demo_outbox, name="demo-outbox"),
    path("downloads/<int:pk>/", download, name="download"),
    path("health/", health, name="health"),
    path("health.json", health, {"as_json": True}, name="health-json"),
    path("metrics", metrics, name="metrics"),
    path("language/", set_language, name="set-language"),
    path("logo", views.logo, name="logo"),
    path("v/<str:token>/", verify, name="verify"),
    path("", include("tahvil.access.urls")),
    path("", include("contracts.urls")),
    path("", include("settlement.urls")),
]
