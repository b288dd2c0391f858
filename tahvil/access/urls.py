from django.urls import path

from tahvil.access.views import account, doors

urlpatterns = [
    path("sign-in/", doors.SignIn.as_view(), name="sign-in"),
    path("sign-in/code/", account.enter_code, name="enter-code"),
    path("sign-in/forgotten/", doors.forgotten_password, name="forgotten-password"),
    path("sign-out/", doors.SignOut.as_view(), name="sign-out"),
    path("link/<str:secret>/", doors.one_time_link, name="one-time-link"),
    path("account/", account.account, name="account"),
    path("account/password/", account.change_password, name="change-password"),
    path("account/codes/", account.set_up_codes, name="set-up-codes"),
]
