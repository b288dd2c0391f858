from django.urls import path

from settlement.portal.views import inbox, sign_in

urlpatterns = [
    path("sign-in/client/", sign_in.ask, name="client-sign-in"),
    path("sign-in/client/code/", sign_in.enter_code, name="client-code"),
    path("me/accounts/<int:pk>/", sign_in.switch, name="my-account"),
    path("messages/", inbox.page, name="messages"),
]
