"""The words that reports put around their figures. A new way to say a known thing is added here."""

import re
from functools import lru_cache
from math import prod
from typing import NamedTuple

from tahvil.persian import numbers
from tahvil.persian.text import code

_SPACED_OUT = re.compile(r"(?<!\w)[^\W\d](?:[ .][^\W\d](?!\w)){2,}")  # ت و م ا ن
_VOWELS = re.compile("[\u064c-\u0652]")


@lru_cache(maxsize=4096)
def spelt(text: str) -> str:
    """Text as the patterns below expect it. Windows-1256 saves ی as a question mark."""
    text = _VOWELS.sub("", code(text[:2000]).lower().replace("?", "ی"))
    return _SPACED_OUT.sub(lambda found: found[0][::2], text)


# Rows that are not data

_TOTAL = r"(?:(?:سر ?)?جمع(?:کل)?|مجموع|(?:grand|sub)?[ -]?totals?|sum)"
_CARRIED = (
    r"(?:(?:مانده|جمع|مبلغ) )?(?:(?:نقل|منقول|انتقالی?)(?: شده)? (?:از|به)\b.*|منقول|نقلی?)"
    r"|(?:\w+ ){1,3}صفحه(?: ?ی|ٔ)? (?:قبل|بعد|پیش)ی?"
    r"|(?:(?:مانده|جمع) )?از قبل|انتقالی|(?:(?:from|to) )?(?:previous|next) page"
    r"|(?:(?:balance|total) )?(?:(?:carr(?:ied|y)|brought) (?:forward|over|fwd|down)\b.*|[bc]/(?:f|fwd|d))"
)
CARRIED = re.compile(_CARRIED)
CARRIED_ON = re.compile(
    r"\(?(?:(?:\w+ ){0,2}(?:به|در) صفحه(?: ?ی)? بعد|ادامه دارد|(?:\w+ )?carried|c/f|continued on)"
)
PLAIN_TOTAL = re.compile(rf"{_TOTAL}(?: (?:کل|نهایی|صفحه))?|کل|{_CARRIED}")
TOTAL = re.compile(rf"{_TOTAL}(?:[ :(].*)?|.* {_TOTAL}|کل|{_CARRIED}")
GRAND = re.compile(r"کل$|grand")
FOOTER = re.compile(
    r"(?:تهیه|تنظیم|تایید|تأیید|امضا|مهر و|تاریخ|زمان|ساعت|صفحه|پایان|تعداد|کاربر|گزارش|توضیح|منبع|\(?ادامه)"
    r"|مدیر ?(?:عامل|مالی)\b|(?:تلفن|نمابر|فکس|نشانی|آدرس|tel|fax|phone|address) ?:|www\.|https?:"
    r"|(?:page|printed|generated|exported|prepared|signature|end of|report|source|notes?|count|continued)\b"
    r"|(?:شماره صفحه|ص|برگه?|pg?)[.: ]+\d\d?(?: ?(?:از|of|/) ?\d\d?)?$"
    r"|#+ |\(?\d+ (?:rows?|records?|ردیف|رکورد)|- ?\d+ ?-$|\d\d? ?(?:از|of|/) ?\d\d?$"
)
PAGE = re.compile(r"(?:صفحه|\bpage)\W{0,3}(\d{1,4})(?: ?(?:از|of|/) ?(\d{1,4}))?(?![\d/])")
ORDINALS = ("اول", "دوم", "سوم", "چهارم", "پنجم", "ششم", "هفتم", "هشتم", "نهم", "دهم")
GOES_ON = re.compile(r"ادامه|continued")
PAGE_NAME = re.compile(r"صفحه|page")
_SOME_ROWS = re.compile(
    r"(?:نمایش|showing|displaying|ردیف|رکورد|items|rows|records)\D{0,12}"
    r"\d+ ?(?:تا|to|-) ?\d+ (?:از|of)\D{1,7}(\d[\d,]*)"
)
_ROW_COUNT = re.compile(
    r"\(?(\d+) (?:rows?|records?|ردیف|رکورد)(?: affected| selected)?\)?\.?"
    r"|(?:تعداد(?: کل)? (?:ردیف|رکورد|سطر)(?: ?ها)?|(?:row|record) count|(?:total )?(?:rows|records))\W*(\d+)"
)


def row_count(text: str) -> int | None:
    """How many rows a line says that there are: "50 rows", or "showing 1 to 50 of 320"."""
    found = _ROW_COUNT.fullmatch(text) or _SOME_ROWS.search(text)
    return int(found[found.lastindex or 0].replace(",", "")) if found else None


# Columns that have nothing to do with the figures wanted

ROW_NUMBER = re.compile(r"(?:شماره )?(?:ردیف|سطر)|row(?: no| number)?|no|#|index|unnamed:? \d+")
UNRELATED = re.compile(
    r"شماره|شناسه|\bکد|ردیف|تلفن|همراه|موبایل|شبا|شعبه|کارت|تاریخ|ساعت|زمان|سال|\bماه\b|\bروز|دیروز|قبل"
    r"|قیمت|ارزش|نرخ|درصد|سود|وزن|گردش|واریز|برداشت|بدهکار|بستانکار|معادل|امتیاز|رتبه|توضیح|یادداشت|انبار$"
    r"|^حساب$|بانک|کارگزار|نوع|وضعیت|گروه|ملی"
    r"|(?:\b|_)(?:id|no|number|code|ref\w*|row|line|seq\w*|serial|index|phone|mobile|iban|account|branch|card"
    r"|date|time|year|month|day|yesterday|previous|price|value|rate|percent|interest|weight|turnover|debit"
    r"|credit|deposits?|withdrawals?|score|rank|notes?|comments?|remarks?|bank|broker|type|status)(?:\b|_)"
)
# Headings of a yes or no that cannot be a sign. Beside balances that have no minus, any other is asked about.
UNRELATED_FLAG = re.compile(
    r"فعال|راکد|شخص|حقیقی|حقوقی|خارجی|ایرانی|تایید|تأیید|بررسی|کنترل|انتخاب|ارسال|پیامک|سجام|احراز|آنلاین|برخط|ویژه"
    r"|مالیات|مشمول|افزوده|منع|بازارگردان|جدید|امضا|شعبه|کارگزار|جنس|گروه|\bکد|شماره|تعداد"
    r"|activ|enabled|verif|approv|check|select|sms|online|vip|vat|tax|legal|barred|new|branch|broker|count"
)
VOID = re.compile(
    r"(?:باطل|ابطال|لغو|حذف|رد|کنسل)(?: ?شده?)?|بسته ?شده|cancell?ed|void(?:ed)?|deleted|rejected"
)
# Where rows are acts, such as trades and requests: a state that undoes one, and the headings that tell it.
UNDONE = re.compile(
    r"(?:باطله?|ابطال|لغو|حذف|رد|کنسل|انصراف|منصرف|ناموفق|نامعتبر|برگشت|عدم (?:اعمال|ت[اأ]یید)|ت[اأ]یید نشده?"
    r"|پیش ?نویس|cancel\w*|cxl|void\w*|delete\w*|reject\w*|withdraw\w*|revers\w*|revoked|busted|failed"
    r"|declined|invalid|draft|abandon\w*|do not exercise)\b"
)
STATE_HEADING = re.compile(r"وضعیت|^نوع|عملیات|نتیجه|status|state|type|action|result")
REMARK_HEADING = re.compile(r"توضیح|شرح|ملاحظات|remark|note|comment")
VOID_HEADING = re.compile(
    rf"(?:is ?|تاریخ |زمان )?(?:{VOID.pattern}|انصراف|cancel(?:lation)?)(?: ?(?:at|on|date|time|flag))?"
)
VALID_HEADING = re.compile(r"(?:is ?)?(?:معتبر|فعال|قطعی|ت[اأ]یید(?: ?شده)?|valid|active|confirmed|approved)")

# Columns that may be the one meant, in place of the one that was read

LATER = re.compile(
    r"\b(?:(?:در )?(?:پایان|انتهای|آخر) (?:روز|دوره)|پایانی|نهایی|جدید|فعلی|امروز|اصلاح(?:ی| ?شده)"
    r"|closing|ending|end of day|eod|final|new|current|today|corrected|amended|revised)\b"
)
UNTIL = re.compile(
    r"تا(?: تاریخ| روز)?|لغایت|(?:تاریخ|روز) پایان|until|through|to(?: date)?|end(?: date| day)?"
)
SURNAME = re.compile(r"نام ?خانوادگی(?: مشتری)?|فامیلی?|surname|(?:last|family) ?name")

# Dates and times

WHEN = re.compile(r"تاریخ|ساعت|زمان|شمسی|میلادی|\bو\b|^روز\b|date|time|\bof\b|[_ ](?:at|on)$")
NOT_TEHRAN = re.compile(r"(?<!\d )(?<!\d)(?:\b(?:utc|gmt)\b(?! ?\+ ?0?[34]:?30)|گرینویچ|ساعت جهانی)")

# Signs

DEBIT = re.compile(rf"{numbers.MINUS}|-|−|d")
CREDIT = re.compile(rf"{numbers.PLUS}|\+|c")
SIGN_HEADING = re.compile(
    r"تشخیص|تش|ماهیت(?: .*)?|علامت|sign|±|\+ ?/ ?-|d(?:r|ebit)?\W?c(?:r|redit)?|بد\S* ?/ ?بس\S*"
)
SIGN_OR_STATE = re.compile(rf"{SIGN_HEADING.pattern}|(?:وضعیت|نوع) (?:مانده|موجودی)|وضعیت|balance type")
_BALANCE = r"(?:(?:مانده|موجودی) (?:{0})|(?:{1}) balance)(?: ?\(ریال\))?"  # the two sides of a ledger's
DEBIT_BALANCE = re.compile(_BALANCE.format("بدهکار|بد", "debit|dr"))
CREDIT_BALANCE = re.compile(_BALANCE.format("بستانکار|بس", "credit|cr"))
OWES = re.compile(
    r"بدهکار|مقروض|اضافه ?برداشت|منفی|زیر صفر|debit|debtor|overdra|negative|deficit"
    r"|^\(?(?:بد|بدهی?|مدین|مدیون|قرمز|dr|db|od|▼)[.)]?$"
)
# Marks that mean a debt where a column holds nothing but one of these sets.
OPPOSITES = ({"d", "c"}, {"d"}, {"-", "+"}, {"−", "+"}, {"1", "-1"}, {"کسری", "مازاد"}, {"برداشت", "واریز"})
DEBT_MARKS = frozenset(("d", "-", "−", "-1", "(", ")", "کسری", "برداشت"))
DEBT = re.compile(
    r"بدهکار|مقروض|بدهی|اضافه ?برداشت|منفی|\bبد\b|debit|debt|overdra|negative|\bdr\b(?!\.? \w)"
    r"|کسری (?:حساب|موجودی|مانده)|دارای کسری|deficit"  # کسری alone is also a name
)
TURNOVER = re.compile(r"گردش|turnover|movement")
OWED_TO = re.compile(r"بستانکار|\bبس\b|credit|\bcr\b")
_SHOWN_BY_SIGN = re.compile(r"(?:علامت|اعداد|ارقام|مبالغ|مانده|عدد|های) منفی|پرانتز|negative|minus|parenthes")
_SHOWN_OTHERWISE = re.compile(r"قرمز|رنگ|ستاره|\*|بدون|\bred\b|colou?r|without|unsigned")
REVERSED = re.compile(
    r"(?:منفی|پرانتز|negative|minus)[^,،;؛.]*?(?:بستانکار|credit)|(?:مثبت|positive)[^,،;؛.]*?(?:بده|deb)"
)


def speaks_of_debts(text: str) -> bool:
    """Whether text says that figures with no minus may be debts. A legend of the usual minus does not."""
    text = spelt(text)
    if REVERSED.search(text):
        return True
    return bool(DEBT.search(text) and (_SHOWN_OTHERWISE.search(text) or not _SHOWN_BY_SIGN.search(text)))


# Units

_SCALES = {
    "هزار|thousand": 10**3,
    "lakh": 10**5,
    "می?لیون|million": 10**6,
    "crore": 10**7,
    "می?لیارد|billion": 10**9,
}
_SCALE = rf"(?:{'|'.join(_SCALES)})(?:s|ها)?"
_UNIT = re.compile(
    rf"(?P<scale>(?:{_SCALE}(?: of)?\W?)*|(?P<short>\b(?:[مهkm]|m[nm]|bn|کیلو)(?:\. ?| |(?=irr))))"
    r"(?:(?P<rial>ریال|(?:\b|_|(?<=\b[km]))(?:rials?|irr|rls)\b)"
    r"|(?P<toman>توما?ن(?!یان)|\bتو مان\b|(?:\b|_)(?:(?:too?|tou|tu)m[ae]ns?|irt|tmn)\b)"
    r"|(?P<foreign>دلار|یورو|درهم|\b(?:usd|eur|euros?|aed|dollars?)\b|[$€]))"
    rf"|(?P<bare>(?:\b(?:{_SCALE}|همت|[مه][. ][رت](?!\. \w)|تن|tonnes?)"
    r"|(?<=\()(?<!بند \()(?<!پیوست \()[تk](?=\))|'000s?|\b000'?s|(?<=\()000|(?<=in )(?:000|1,?000'?s))"
    r"(?= ?(?:$|[^\w\s]|است|می ?باشد|هستند))"
    rf"|(?:(?<=\bبه )|(?<=\bin )){_SCALE}\b)"
    r"|(?P<times>[x×*÷] ?1,?000(?:,?000)*\b|(?:تقسیم بر|ضرب ?در|divided by|multiplied by) 10*[,0]*0\b"
    r"|در 10*[,0]*0 ضرب|(?:مقیاس|ضریب|واحد(?: مبالغ)?|scale|multiplier|unit)[: ]+(?:1:)?1,?000(?:,?000)*$"
    r"|(?:ضریب|multiplier)[: ]+100?$"
    r"|صفر.{0,30}حذف|حذف.{0,30}صفر|(?:zeros|000s?) omitted|(?:بدون|حذف) \w+ رقم|\b10(?:\^\d|[³⁶⁹]))"
)
_LEAD_IN = re.compile(r"(?:به|\bin|حسب|واحد(?: پولی?)?|\bunits?|currency|ارقام|مبالغ|[(\[:=×-])\W*$")
_AMOUNT = re.compile(
    r"(?:(?<![\d/:.-])(?!1[34]\d\d )(?<![\d,٬])[1-9][\d,٬.]*|\d/\d{3}"
    r"|\b(?:یک|دو|سه|چهار|پنج|شش|هفت|هشت|نه|بیست|سی|چهل|پنجاه|شصت|هفتاد|هشتاد"
    r"|نود|دویست|\w*صد|ده|\w*زده|هفده|هجده|چهارده)) ?$"
)
_ROUND = re.compile(
    r"(?:به|\bin|حسب|واحد(?:\W*| معادل| برابر)|[(×=]) ?(?:1,?0[0,]*|ده|صد|یک) ?$|(?:^|\()000 ?$"
)
_SCALED_AFTER = re.compile(rf"\.? ?(?:'?000s?|m[nm]?|bn|k|جدید|{_SCALE})\b")
_NO_UNIT = (
    r"(?!روز|حروف|رقم|لاتین|فارسی|ترتیب|تفکیک|ندارد|همه|صورت|واحد|عدد"
    r"|all|full|words|red|bold|brackets|paren|iran|whole|the\b)"
)
# Whatever word stands here is given as the unit, so one that is not known cannot be passed over.
_DECLARED = re.compile(
    r"(?:(?:ارقام|مبالغ|(?P<pieces>مقادیر)) (?:به|بر ?حسب) |(?:amounts|figures) (?:are )?in "
    r"|(?:واحد پولی?|\bارز|currency) ?: ?|واحد ?: ?(?=ت\b))"
    rf"{_NO_UNIT}(?P<word>[^\W\d]+)\.?(?: (?:است|می ?باشد))?\W*$"
)
# Likewise whatever stands between "in" and "rials".
_BETWEEN = re.compile(
    rf"(?:(?:ارقام|مبالغ) (?:به|بر ?حسب)|\bin(?= \S+ $)) {_NO_UNIT}(?:[^\s(:،,-]+ ){{1,2}}$"
)
_HEDGED = re.compile(r"\b(?:نه|نیست|نمی\w*|جز|بجز|غیر|مگر|فقط|معادل|تبدیل|برخی|not|except|only|some|convert)")
_GENERAL = re.compile(
    r"(?:^|[-،,(|:.*] ?)(?:(?:کلیه|همه|تمامی?|all)(?: ?ی)? )?"
    r"(?:ارقام|مبالغ|اعداد|واحد(?: پولی?)?|قیمت ?ها|amounts|figures|values|prices|units?|currency)"
    r"(?: (?:در )?(?:این )?(?:گزارش|جدول)| are)?[ :(]*(?:به|in|بر ?حسب)? ?$"
)
UNIT_HEADING = re.compile(r"واحد پولی?|(?:نوع |کد |نام )?ارز|currency(?: code)?|ccy")
SCALE_HEADING = re.compile(r"واحد|ضریب|مقیاس|units?|scale|multiplier")
SHORT_UNIT = re.compile(r"000|[تk]\.?")  # only where a unit is looked for: over, under or beside amounts
BARE_SCALE = re.compile(rf"10|1,?000(?:,?000)*|m\.?|{SHORT_UNIT.pattern}")  # under a heading of scales
PACKED = re.compile(r"\d ?تایی|بسته|^(?:لات|lots?|گرم|grams?)$")  # likewise, of quantities
UNIT_OR_SCALE = re.compile(f"{UNIT_HEADING.pattern}|{SCALE_HEADING.pattern}")
IN_CURRENCY = re.compile(r"(?:حساب )?(?:تومانی|ارزی|دلاری|یورویی|درهمی)")  # as a kind of account
_HARMLESS = re.compile(r"عدد|قرارداد|سکه|گواهی|واحد|کیلو ?(?:گرم)?|ر\.ا|kg|pcs|units?|contracts?|e\+")
_PIECES = re.compile(r"\(?(?:به )?(?:عدد|قرارداد)\)?")


class Unit(NamedTuple):
    factor: int  # rials to one of it; 0 where that cannot be told
    money: bool  # it names a currency, and so cannot be about quantities
    stated: bool  # "in tomans", as against a passing mention of them
    general: bool = False  # it is said of all amounts, and not of some that it names
    alone: bool = False  # the text holds nothing else


@lru_cache(maxsize=4096)
def units(text: str) -> tuple[Unit, ...]:
    """The units that text names. An amount of rials, as in "above 5 million rials", names none."""
    text, found = spelt(text), []
    for match in _UNIT.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        alone = not re.search(r"\w", re.sub(r"^\W*(?:به|in|بر ?حسب)", "", before) + after)
        led = alone or bool(_LEAD_IN.search(before))
        money = not (match["bare"] or match["times"])
        scaled = _ROUND.search(before) or (money and _SCALED_AFTER.match(after))
        unknown = match["rial"] and _BETWEEN.search(before) and not _AMOUNT.search(before)
        if scaled or unknown or (match["times"] and not before[-1:].isalnum()):  # "in 1000 rials"
            found.append(Unit(0, money, True))
        elif _AMOUNT.search(before):
            found += [Unit(_factor(match), money, False)] if match["toman"] else []
        elif led or match["toman"] or (match["rial"] and match["scale"]):
            stated, general = led and not _HEDGED.search(text), alone or bool(_GENERAL.search(before))
            found.append(Unit(_factor(match), money, stated, general, alone))
        elif match["rial"]:
            found.append(Unit(1, money, False))
    if not found and (declared := _DECLARED.search(text)) and not _HARMLESS.fullmatch(declared["word"]):
        found.append(Unit(0, not declared["pieces"], True))
    return tuple(found)


def _factor(match: re.Match[str]) -> int:
    if match["short"] or not (match["rial"] or match["toman"]):
        return 0
    scales = (size ** len(re.findall(words, match["scale"])) for words, size in _SCALES.items())
    return prod(scales) * (10 if match["toman"] else 1)


def is_unit(text: str) -> bool:
    """Whether text gives the unit of all amounts."""
    return any(unit.general for unit in units(text))


def may_head_figures(text: str) -> bool:
    """Whether a cell belongs in a row of units under the headings."""
    return is_unit(text) or bool(_PIECES.fullmatch(text) or SHORT_UNIT.fullmatch(text))


def split_unit(text: str) -> tuple[str, int | None]:
    """A cell's figure, and the factor of the unit written beside it if there is one."""
    if not (match := _UNIT.search(text.replace("ي", "ی").replace("\u200c", " ").replace("?", "ی").lower())):
        return text, None
    return (text, None) if match["bare"] else (text[: match.start()] + text[match.end() :], _factor(match))


def qualifies(text: str) -> bool:
    """Whether words shown beside a figure change what it means."""
    text = spelt(text if re.search("[x×*÷]", text) else re.sub(r"[\d,٬]+", " ", text))
    return bool(DEBT.search(text) or OWED_TO.search(text)) or any(u.factor != 1 for u in units(text))


def is_unknown(text: str) -> bool:
    """Whether words shown beside a figure are no unit that is known, and so may be one in short."""
    return bool(re.search(r"[^\W\d_]", _HARMLESS.sub("", spelt(text)))) and not units(text)


def telling_words(text: str) -> set[str]:
    """The words of text that bear on units and signs, or cancel a row."""
    text = spelt(text)
    found = {match[0] for pattern in (_UNIT, _DECLARED, DEBT) for match in pattern.finditer(text)}
    return found | {text} if VOID.fullmatch(text) or UNDONE.match(text) else found
