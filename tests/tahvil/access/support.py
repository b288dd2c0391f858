from base64 import b32decode

from django.contrib.auth.models import User
from django.test import Client
from django_otp.oath import totp

from tahvil.trail.chain import subject_of
from tahvil.trail.models import Record
from tests.support import PASSWORD

NEW_PASSWORD = {"new_password1": "another long secret", "new_password2": "another long secret"}


def broker(**fields):
    return User.objects.create_user("desk", password=PASSWORD, **fields)


def sign_in(client, user, password=PASSWORD, **meta):
    return client.post("/sign-in/", {"username": str(user), "password": password}, **meta)


def window(user):
    """Another browser, in which the user has given the password."""
    client = Client()
    sign_in(client, user)
    return client


def is_in(client):
    return client.get("/account/").status_code == 200


def app_code(key, ahead=0):
    return f"{totp(key, drift=ahead):06}"


def enrol(client):
    """Scan the key as an app would. Returns it with the recovery codes."""
    key = b32decode(client.get("/account/codes/").context["key"].replace(" ", ""))
    return key, client.post("/account/codes/", {"code": app_code(key)}).context["codes"]


def history(user):
    return list(
        Record.objects.filter(subject=subject_of(user)).order_by("number").values_list("action", flat=True)
    )
