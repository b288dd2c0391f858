from django.http import Http404, HttpRequest


def posted_pk(request: HttpRequest, name: str) -> int:
    """The id that a form or a link names. Anything else is not found."""
    text = request.POST.get(name) or request.GET.get(name, "")
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise Http404
    return int(text)
