"""A letter never ends on a nearly empty page."""

from tahvil.printing import pdf

_PARAGRAPH = "<p>این بند برای آزمودن صفحه‌بندی نامه است.</p>"


def test_a_letter_that_spills_a_few_lines_is_set_on_one_page():
    def pages(lay_out, paragraphs):
        body = _PARAGRAPH * paragraphs + '<p class="signature">امضا</p>'
        return len(lay_out(f'<html lang="fa" dir="rtl"><head></head><body>{body}</body></html>').pages)

    assert [pages(pdf._laid_out, count) for count in (20, 28, 45)] == [1, 2, 2]
    assert [pages(pdf._fitted, count) for count in (20, 28, 45)] == [1, 1, 2]
