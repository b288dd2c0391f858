"""Each kind of message about settlement, with its shipped wording. The names are public."""

from datetime import time

from django.utils.translation import gettext_lazy as _

from tahvil.outbox.kinds import Blank, Kind
from tahvil.persian.dates import Day, at

_EXPIRY = Blank("expiry", "سررسید", "اختیار معاملهٔ سکه آبان ۱۴۰۲")
_DEADLINE = Blank("deadline", "مهلت", at(Day(1402, 8, 22), time(15, 30)), needed=True)
_AMOUNT = Blank("amount", "مبلغ", 34_221_000, needed=True)
_ACCOUNT = Blank("client", "کد مشتری", "1001")
_BROKER = Blank("broker", "کارگزار", "کارگزاری نمونه")
_DAY = Blank("day", "روز", Day(1402, 8, 21))
_COUNT = Blank("count", "تعداد", 3)
_SYMBOL = Blank("symbol", "نماد", "GCAB02C27000")
_SHORT = Blank("short", "کسری", "۲۷۰٬۰۰۰٬۰۰۰ ریال", needed=True)
_RESULT = Blank("result", "نتیجه", "۲۵۱٬۲۳۱٬۲۰۰ ریال می‌پردازید", needed=True)

# To clients

SIGN_IN_CODE = Kind(
    name="sign_in_code",
    title=_("To a client: a sign-in code"),
    subject="رمز ورود",
    text="رمز ورود به تحویل: {رمز}\nآن را به کسی ندهید.",
    blanks=(Blank("code", "رمز", "123456", needed=True),),
    secret="code",
    mail=False,
    site=False,
    vital=True,
)
NUMBER_CHANGED = Kind(
    name="number_changed",
    title=_("To a client's old number: it was changed"),
    subject="تغییر شماره همراه",
    text="شماره همراه حساب {کد مشتری} نزد {کارگزار} تغییر کرد. اگر شما نخواسته‌اید، همین حالا پیگیری کنید.",
    blanks=(_ACCOUNT, _BROKER),
    vital=True,
)
NOTICE = Kind(
    name="notice",
    title=_("To a client: a delivery notice"),
    subject="اعلامیهٔ تحویل {سررسید}",
    text="اعلامیهٔ تحویل {سررسید} برای حساب {کد مشتری} صادر شد. {اقدام}",
    blanks=(
        _EXPIRY,
        _ACCOUNT,
        Blank("action", "اقدام", "تا ۱۴۰۲/۰۸/۲۲ ساعت ۱۵:۳۰ کسری را تأمین کنید: ۱۰۰ گواهی.", needed=True),
    ),
)
RECEIPT = Kind(
    name="receipt",
    title=_("To a client: a delivery receipt"),
    subject="رسید تحویل {سررسید}",
    text="رسید تحویل {سررسید} برای حساب {کد مشتری} صادر شد. در مجموع {نتیجه}.",
    blanks=(_EXPIRY, _ACCOUNT, _RESULT),
)
REVERSAL = Kind(
    name="reversal",
    title=_("To a client: a result was reversed"),
    subject="ابطال نتیجهٔ {سررسید}",
    text="نتیجه و نامه‌های {سررسید} برای حساب {کد مشتری} باطل شد. نتیجهٔ تازه به شما اعلام می‌شود.",
    blanks=(_EXPIRY, _ACCOUNT),
)
ASSET_OWED = Kind(
    name="asset_owed",
    title=_("To a client: it lacks an asset that it must give back or deliver"),
    subject="کسری دارایی برای {سررسید}",
    text="نتیجهٔ {سررسید} برای حساب {کد مشتری} قطعی شد. {اقدام}",
    blanks=(
        _EXPIRY,
        _ACCOUNT,
        Blank("action", "اقدام", "باید ۱۰ گواهی را پس بدهید و ۴ گواهی کم دارید.", needed=True),
    ),
    urgent=True,
)
MARGIN_CALL = Kind(
    name="margin_call",
    title=_("To a client: a margin call"),
    subject="اخطاریهٔ افزایش وجه تضمین",
    text="اخطاریهٔ وجه تضمین حساب {کد مشتری}: تا {مهلت} مبلغ {مبلغ} ریال {اقدام}.",
    blanks=(_ACCOUNT, _AMOUNT, _DEADLINE, Blank("action", "اقدام", "واریز کنید یا موقعیت ببندید")),
    urgent=True,
)
CALL_OVERDUE = Kind(
    name="call_overdue",
    title=_("To a client: its margin call is overdue"),
    subject="مهلت اخطاریهٔ وجه تضمین گذشت",
    text="مهلت اخطاریهٔ حساب {کد مشتری} گذشته و {مبلغ} ریال کسری دارد. "
    "بی‌درنگ واریز کنید؛ کارگزار می‌تواند موقعیت‌های باز را ببندد.",
    blanks=(_ACCOUNT, _AMOUNT),
    urgent=True,
)
CALL_ENDED = Kind(
    name="call_ended",
    title=_("To a client: its margin call has ended"),
    subject="رفع اخطاریهٔ وجه تضمین",
    text="اخطاریهٔ وجه تضمین {روز} حساب {کد مشتری} رفع شد.",
    blanks=(_ACCOUNT, _DAY),
    sms=False,
)
CALL_CANCELLED = Kind(
    name="call_cancelled",
    title=_("To a client: its margin call is cancelled"),
    subject="ابطال اخطاریهٔ وجه تضمین",
    text="اخطاریهٔ وجه تضمین {روز} حساب {کد مشتری} باطل شد. اگر اخطاریهٔ تازه‌ای صادر شود، به شما اعلام می‌شود.",
    blanks=(_ACCOUNT, _DAY),
    urgent=True,
)
NO_REQUEST = Kind(
    name="no_request",
    title=_("To a client: in the money, with no request"),
    subject="یادآوری درخواست اعمال {سررسید}",
    text="اختیار {نماد} در حساب {کد مشتری} در سود است و درخواست اعمال ندارد. "
    "اگر تا {مهلت} درخواست ندهید، بی‌ارزش می‌شود.",
    blanks=(_EXPIRY, _ACCOUNT, _SYMBOL, _DEADLINE),
    urgent=True,
)
NO_CERTIFICATE = Kind(
    name="no_certificate",
    title=_("To a client: a future with no readiness certificate"),
    subject="یادآوری گواهی آمادگی تحویل {سررسید}",
    text="آتی {نماد} در حساب {کد مشتری} گواهی آمادگی تحویل ندارد. "
    "برای پرهیز از نکول، تا {مهلت} آن را ثبت کنید.",
    blanks=(_EXPIRY, _ACCOUNT, _SYMBOL, _DEADLINE),
    urgent=True,
)
SHORT_OF_COVER = Kind(
    name="short_of_cover",
    title=_("To a client: short of cover"),
    subject="یادآوری کسری برای {سررسید}",
    text="حساب {کد مشتری} برای {سررسید} کسری دارد: {کسری}. برای پرهیز از نکول یا بدهی تا {مهلت} تأمین کنید.",
    blanks=(_EXPIRY, _ACCOUNT, _SHORT, _DEADLINE),
    urgent=True,
)
CERTIFICATES_END = Kind(
    name="certificates_end",
    title=_("To a client: its certificates run out"),
    subject="پایان اعتبار گواهی {نماد}",
    text="حساب {کد مشتری} {تعداد} گواهی {نماد} دارد. تا {روز} آن را بفروشید یا کالا را تحویل بگیرید.",
    blanks=(
        _ACCOUNT,
        _COUNT,
        Blank("symbol", "نماد", "سکه0312پ01"),
        Blank("day", "روز", Day(1403, 12, 20), needed=True),
    ),
)
CORRECTION = Kind(
    name="correction",
    title=_("To a client: a trade was corrected"),
    subject="اصلاح معاملهٔ {نماد}",
    text="معاملهٔ {روز} حساب {کد مشتری} در نماد {نماد} اصلاح شد. بابت آن {نتیجه}.",
    blanks=(_ACCOUNT, _DAY, _SYMBOL, _RESULT),
)
TRANSFER_ENDED = Kind(
    name="transfer_ended",
    title=_("To a client: a transfer that could not be made was ended"),
    subject="پایان انتقال {نماد}",
    text="انتقال معوق {نماد} در حساب {کد مشتری} دیگر انجام نمی‌شود و با تعدیل تسویه شد. بابت آن {نتیجه}.",
    blanks=(_ACCOUNT, _SYMBOL, _RESULT),
)
LOTS_MOVED = Kind(
    name="lots_moved",
    title=_("To a client: its lots move to another of its codes"),
    subject="انتقال موقعیت {نماد}",
    text="در آغاز {روز} تعداد {تعداد} قرارداد {نماد} از حساب {کد مشتری} به حساب {حساب مقصد} منتقل می‌شود.",
    blanks=(_ACCOUNT, _DAY, _COUNT, _SYMBOL, Blank("target", "حساب مقصد", "1002")),
)
BROKER_CHANGED = Kind(
    name="broker_changed",
    title=_("To a client: it has moved to another broker"),
    subject="تغییر کارگزار",
    text="حساب {کد مشتری} به {کارگزار} منتقل شد. برای ورود و دریافت پیامک، شماره همراه خود را به آن بدهید.",
    blanks=(_ACCOUNT, _BROKER),
    vital=True,
)

# To brokers

FILE_REFUSED = Kind(
    name="file_refused",
    title=_("To a broker: a file was refused"),
    subject="فایل «{فایل}» رد شد",
    text="فایل «{فایل}» رد شد و هیچ سطری از آن ثبت نشد. آن را اصلاح کنید و دوباره بفرستید.",
    blanks=(Blank("file", "فایل", "positions.xlsx"),),
    urgent=True,
)
DIFFERENCES = Kind(
    name="differences",
    title=_("To a broker: its positions differ from the book"),
    subject="مغایرت موقعیت‌های {سررسید}",
    text="موقعیت‌های شما در {سررسید} در {تعداد} مورد با دفتر مغایرت دارد. تا رفع آن اعلامیه‌ها صادر نمی‌شود.",
    blanks=(_EXPIRY, _COUNT),
    urgent=True,
)
OVERDUE_CALLS = Kind(
    name="overdue_calls",
    title=_("To a broker: overdue margin calls"),
    subject="اخطاریه‌های معوق در پایان {روز}",
    text="در پایان {روز}، اخطاریهٔ {تعداد} مشتری شما به جمع {مبلغ} ریال معوق است. "
    "فهرست بستن موقعیت‌ها را ببینید.",
    blanks=(_DAY, _COUNT, _AMOUNT),
    urgent=True,
)
CALLED_NOW = Kind(
    name="called_now",
    title=_("To a broker: margin calls in the session"),
    subject="اخطاریهٔ وجه تضمین در جلسهٔ معاملاتی",
    text="در جلسهٔ معاملاتی، برای {تعداد} مشتری شما اخطاریهٔ وجه تضمین به جمع {مبلغ} ریال صادر شد.",
    blanks=(_COUNT, _AMOUNT),
    urgent=True,
)
FEE_STATEMENT = Kind(
    name="fee_statement",
    title=_("To a broker: its month's fee statement"),
    subject="صورت‌حساب کارمزد تا {روز}",
    text="ماه منتهی به {روز} بسته شد و صورت‌حساب کارمزد شما آماده است.",
    blanks=(_DAY,),
    sms=False,
)
DAY_CLOSED = Kind(
    name="day_closed",
    title=_("To a broker: its daily statement"),
    subject="صورت‌حساب {روز}",
    text="روز {روز} بسته شد و صورت‌حساب شما آماده است.",
    blanks=(_DAY,),
    sms=False,
    mail=False,
)
EXPIRY_NEWS = Kind(
    name="expiry_news",
    title=_("To a broker: notices, receipts or a reversal"),
    subject="{سررسید}: {رویداد}",
    text="{سررسید}: {رویداد}.",
    blanks=(_EXPIRY, Blank("event", "رویداد", "اعلامیه‌های تحویل صادر شد", needed=True)),
    sms=False,
)
TRANSFER = Kind(
    name="transfer",
    title=_("To a broker: a transfer has moved on"),
    subject="انتقال مشتری {کد مشتری}: {وضعیت}",
    text="انتقال مربوط به مشتری {کد مشتری}: {وضعیت}.",
    blanks=(_ACCOUNT, Blank("state", "وضعیت", "در انتظار کارگزار دیگر", needed=True)),
    sms=False,
)
CLIENT_REQUEST = Kind(
    name="client_request",
    title=_("To a broker: a client's own request"),
    subject="درخواست مشتری {کد مشتری}",
    text="مشتری {کد مشتری} خود درخواستی ثبت کرد. درخواست او در {نماد} اکنون {تعداد} قرارداد است.",
    blanks=(_ACCOUNT, _SYMBOL, _COUNT),
    sms=False,
    mail=False,
)
ANNOUNCEMENT = Kind(
    name="announcement",
    title=_("To a broker: a new announcement"),
    subject="{عنوان}",
    text="اطلاعیهٔ تازه: {عنوان}",
    blanks=(Blank("title", "عنوان", "راه‌اندازی قراردادهای اختیار معاملهٔ سکه"),),
    sms=False,
)
REMINDER = Kind(
    name="reminder",
    title=_("To a broker: a reminder from staff"),
    subject="یادآوری",
    text="یادآوری: {موضوع}",
    blanks=(Blank("what", "موضوع", "فایل موقعیت‌های شما هنوز نرسیده است.", needed=True),),
    urgent=True,
)

# To staff

WAITING = Kind(
    name="waiting",
    title=_("To staff: something waits for them"),
    subject="در انتظار شما: {موضوع}",
    text="در انتظار شما: {موضوع}",
    blanks=(Blank("what", "موضوع", "قطعی‌کردن نتیجهٔ اختیار معاملهٔ سکه آبان ۱۴۰۲", needed=True),),
    urgent=True,
)
