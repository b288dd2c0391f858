from django.contrib.auth import login
from django.contrib.auth.forms import SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from tahvil.access import links


@never_cache
def one_time_link(request: HttpRequest, secret: str) -> HttpResponse:
    """Only a POST uses the link up, because messengers open links to preview them."""
    link = links.usable(secret).select_related("user").first()
    if link is None:
        return render(request, "pages/access/link.html", {"spent": True}, status=410)
    posted = request.POST if request.method == "POST" else None
    form = SetPasswordForm(link.user, posted) if link.sets_password else None
    if posted is not None and (form is None or form.is_valid()) and links.use(link):
        if form:
            form.save()
        login(request, link.user, "django.contrib.auth.backends.ModelBackend")
        return redirect("home")
    return render(request, "pages/access/link.html", {"form": form})
