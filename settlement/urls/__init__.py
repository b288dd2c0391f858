from django.urls import include, path

from settlement.demo.views import let_the_bank_answer, play_next_day, sample
from settlement.views import access, client, letters

urlpatterns = [
    path("", access.home, name="home"),
    path("me/", client.my_page, name="my-page"),
    path("letters/<int:pk>/", letters.letter, name="letter"),
    path("demo/<slug:code>/<slug:kind>.csv", sample, name="demo-sample"),
    path("demo/next-day/", play_next_day, name="demo-next-day"),
    path("demo/bank/", let_the_bank_answer, name="demo-bank"),
    path("", include("settlement.portal.urls")),
    path("", include("settlement.urls.desk")),
    path("", include("settlement.urls.daily")),
    path("", include("settlement.urls.book")),
]
