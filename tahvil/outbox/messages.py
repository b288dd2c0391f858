"""The kinds of message about accounts, and about the outbox itself."""

from django.utils.translation import gettext_lazy as _

from tahvil.outbox.kinds import Blank, Kind

_USERNAME = Blank("username", "نام کاربری", "sample.user")
_LINK = Blank("link", "پیوند", "https://tahvil.example/link/sample/", needed=True)

PASSWORD_LINK = Kind(
    name="password_link",
    title=_("A link for a forgotten password"),
    subject="انتخاب گذرواژهٔ تازه",
    text="برای انتخاب گذرواژهٔ تازهٔ کاربر {نام کاربری} این پیوند را باز کنید:\n{پیوند}\n"
    "پیوند یک بار و تا یک ساعت کار می‌کند. اگر شما آن را نخواسته‌اید کاری نکنید؛ گذرواژه عوض نمی‌شود.",
    english=(
        "Choose a new password for Tahvil",
        "To choose a new password for {نام کاربری}, open this link:\n{پیوند}\n"
        "It works once, within an hour. If you did not ask for it, do nothing: your password stays as it is.",
    ),
    blanks=(_USERNAME, _LINK),
    secret="link",
    sms=False,
    site=False,
    vital=True,
)
INVITATION = Kind(
    name="invitation",
    title=_("An invitation to a new user"),
    subject="دعوت به سامانهٔ تحویل",
    text="نام کاربری شما در سامانهٔ تحویل {نام کاربری} است. تا سه روز از این پیوند گذرواژه برگزینید:\n{پیوند}",
    blanks=(_USERNAME, _LINK),
    secret="link",
    site=False,
    vital=True,
)
NOT_SENDING = Kind(
    name="not_sending",
    title=_("To staff: messages are not going out"),
    subject="پیام‌ها فرستاده نمی‌شوند",
    text="پیام‌ها فرستاده نمی‌شوند. {علت}",
    blanks=(Blank("reason", "علت", "اعتبار حساب پیامک تمام شده است.", needed=True),),
    sms=False,
)
