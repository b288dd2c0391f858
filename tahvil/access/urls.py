from django.contrib.auth import views as auth
from django.urls import path

from tahvil.access import views

urlpatterns = [
    path("sign-in/", auth.LoginView.as_view(template_name="pages/access/sign_in.html"), name="sign-in"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign-out"),
    path("link/<str:secret>/", views.one_time_link, name="one-time-link"),
]
