from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from settlement.models import Letter
from tahvil.printing.views import download
from tahvil.views import reporting_refusals, signed_in_user


@login_required
def letter(request: HttpRequest, pk: int) -> HttpResponse:
    """Someone else's letter looks like no letter at all."""
    found = get_object_or_404(Letter.objects.visible_to(signed_in_user(request)), pk=pk)
    with reporting_refusals(request):
        return download(request, found.document)
    return redirect("home")
