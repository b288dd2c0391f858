from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from contracts.models import Expiry
from settlement.demo import practice
from settlement.models import Upload
from tahvil.views import attachment


@login_required
def sample(request: HttpRequest, code: str, kind: str) -> HttpResponse:
    expiry = get_object_or_404(Expiry, code=code, practice=True)
    if kind not in Upload.Kind.values:
        raise Http404
    return attachment(practice.sample(expiry, kind), f"{kind}.csv", "text/csv")
