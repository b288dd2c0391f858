"""Files that wait for a person: one whose figures are doubted, and one whose layout is asked about."""

from collections.abc import Sequence

from django.db.models import Q, QuerySet

from settlement.files import kinds
from settlement.files.doubts import Doubt, unread
from settlement.models import FileQuestion, LayoutAnswer, Upload
from tahvil.message import Problem
from tahvil.tables import answers
from tahvil.tables.reader import Answer, Column

State = Upload.State
_SAME_LAYOUTS = {kinds.CASH_2: kinds.CASH, kinds.HOLDINGS_2: kinds.HOLDINGS}


def of(upload: Upload) -> FileQuestion:
    """Empty if nothing was asked."""
    return FileQuestion.objects.filter(upload=upload).first() or FileQuestion(upload=upload)


def kind_of(upload: Upload) -> str:
    return _SAME_LAYOUTS.get(upload.kind, upload.kind)


def laid_out_as(upload: Upload) -> list[str]:
    """The kinds of file that have the same columns as this one."""
    return [kind for kind in kinds.COLUMNS if _SAME_LAYOUTS.get(kind, kind) == kind_of(upload)]


def senders_answers(upload: Upload) -> QuerySet[LayoutAnswer]:
    return LayoutAnswer.objects.filter(broker=upload.broker_id, kind=kind_of(upload))


def answers_for(upload: Upload) -> list[Answer]:
    return [answers.from_json(stored) for stored in senders_answers(upload).values_list("answer", flat=True)]


def ask(upload: Upload, data: bytes, columns: Sequence[Column], problems: Sequence[Problem]) -> None:
    """Keep a refused file's first rows for its page, if an answer could settle it or may have spoilt it."""
    given = set(senders_answers(upload).values_list("layout", flat=True))
    can_settle = answers.can_settle(problems)
    if not (can_settle or given) or not (preview := answers.preview(data, columns)):
        return
    answered = preview["layout"] if preview["layout"] in given else ""
    if can_settle or answered:
        preview["of_units"] = answers.are_of_units(problems)
        FileQuestion.objects.update_or_create(
            upload=upload, defaults={"preview": preview, "answered": answered}
        )


def is_of_columns(question: FileQuestion) -> bool:
    """Whether one of its doubts is about a column that is not read."""
    return any(doubt["message"]["text"] == unread("", []).text for doubt in question.doubts)


def holds(upload: Upload, doubts: Sequence[Doubt]) -> bool:
    """Whether the file must wait. A person's confirmation covers only the kinds of doubt that they saw."""
    if not (doubts and upload.confirmed):
        return bool(doubts)
    seen = {doubt["message"]["text"] for doubt in of(upload).doubts}
    return bool(seen) and any(doubt.message.text not in seen for doubt in doubts)


def note(upload: Upload, doubts: Sequence[Doubt], answer: Answer | None) -> None:
    """Keep what was doubted in a file that could be read, and the answer by which it was read."""
    if doubts or answer:
        kept = {"doubts": [doubt.to_json() for doubt in doubts], "answered": answer.layout if answer else ""}
        FileQuestion.objects.update_or_create(upload=upload, defaults=kept)


def drop(upload: Upload) -> None:
    """Forget what was asked of a file that is to be checked again."""
    FileQuestion.objects.filter(upload=upload).delete()


def overtake(upload: Upload) -> None:
    """A day's file that replaces the earlier ones also drops those that are still doubted."""
    if upload.day and upload.complete:
        replaced_by(upload).filter(state=State.PENDING).update(state=State.DISCARDED)


def replaced_by(upload: Upload) -> QuerySet[Upload]:
    """The day's earlier files whose place a complete one takes. One source's never replace another's."""
    earlier = Upload.objects.filter(day=upload.day, kind=upload.kind, id__lt=upload.pk)
    if upload.source and upload.kind != kinds.TRADES:
        return earlier.filter(Q(source=None) | Q(source__name=upload.source.name))
    return earlier
