from typing import Any

from django import forms
from django.contrib.auth import forms as auth
from django.utils.translation import gettext_lazy as _

from tahvil.access.roles import ADMINISTRATOR, APPROVER, AUDITOR, OPERATOR
from tahvil.persian.forms import NameField

_LTR = {"dir": "ltr"}
_ROLES = [
    (OPERATOR, _("Operator: prepares the work and proposes it")),
    (APPROVER, _("Approver: approves what someone else proposed")),
    (AUDITOR, _("Auditor: reads everything and changes nothing")),
    (ADMINISTRATOR, _("Administrator: looks after other people's accounts")),
]


class SignInForm(auth.AuthenticationForm):
    error_messages = {
        **auth.AuthenticationForm.error_messages,
        "invalid_login": _("The user name or password is wrong. Check the keyboard's language."),
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.widget.attrs.update(_LTR)


class NewPasswordForm(auth.SetPasswordForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.widget.attrs.update(_LTR)
        self.fields["new_password1"].label = _("The new password")
        self.fields["new_password1"].help_text = _(
            "At least ten characters; not only digits, not a common password and not like your name."
        )
        self.fields["new_password2"].label = _("The new password again")
        self.fields["new_password2"].help_text = ""


class ChangePasswordForm(NewPasswordForm, auth.PasswordChangeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["old_password"].label = _("Your present password")


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("One-time code"),
        max_length=20,
        widget=forms.TextInput({**_LTR, "autocomplete": "one-time-code", "autocapitalize": "none"}),
    )


class MailForm(forms.Form):
    email = forms.EmailField(label=_("E-mail address"), widget=forms.EmailInput(_LTR))


class PersonForm(forms.Form):
    name = NameField(label=_("Full name"), max_length=150, required=False)
    email = forms.EmailField(label=_("E-mail address"), required=False, widget=forms.EmailInput(_LTR))
    roles = forms.MultipleChoiceField(
        label=_("Roles"), choices=_ROLES, required=False, widget=forms.CheckboxSelectMultiple
    )


class NewStaffForm(PersonForm):
    username = auth.UsernameField(label=_("User name"), max_length=150, widget=forms.TextInput(_LTR))
    field_order = ["username"]


class AccountForm(PersonForm):
    active = forms.BooleanField(label=_("May sign in"), required=False)
