from django.urls import include, path

from settlement.views import access, client, letters

urlpatterns = [
    path("", access.home, name="home"),
    path("me/", client.my_page, name="my-page"),
    path("letters/<int:pk>/", letters.letter, name="letter"),
    path("", include("settlement.urls.desk")),
    path("", include("settlement.urls.daily")),
]
