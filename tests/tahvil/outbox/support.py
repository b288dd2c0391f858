from django.utils import timezone

from tahvil.outbox import posting, sending
from tahvil.outbox.kinds import KINDS, Blank, Kind
from tahvil.outbox.models import Outgoing
from tahvil.outbox.posting import Note, Recipient
from tests.support import drain

MOBILE, EMAIL = "09120000001", "a@client.invalid"
NEWS = Kind(name="news", title="News", subject="خبر", text="خبر: {متن}", blanks=(Blank("text", "متن", "x"),))
CODE = Kind(
    name="code",
    title="Code",
    subject="رمز",
    text="رمز: {رمز}",
    blanks=(Blank("code", "رمز", "1"),),
    secret="code",
    site=False,
    vital=True,
)
del KINDS["news"], KINDS["code"]


def tell(cause="event:1", text="hello", until=None, **ways):
    to = Recipient(client="A", broker="001", site=False, **(ways or {"mobile": MOBILE}))
    return posting.post(NEWS, cause, [Note(to, {"text": text}, until=until)])


def send_code(code="481516"):
    posting.post(CODE, f"ask:{Outgoing.objects.count()}", [Note(Recipient(mobile=MOBILE), {"code": code})])


def later():
    """Every pause has passed, and the sweeper comes by."""
    Outgoing.objects.exclude(due_at=None).update(due_at=timezone.now())
    sending.wake()
    drain()


def states(kind="news"):
    return list(Outgoing.objects.filter(kind=kind).order_by("id").values_list("state", flat=True))
