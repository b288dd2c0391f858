from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from tahvil.health import report


@never_cache
@require_safe
def health(request: HttpRequest, as_json: bool = False) -> HttpResponse:
    checks = report.checks()
    ok = all(check.ok for check in checks)
    status = 200 if ok else 503
    if as_json:
        parts = {
            check.name: {"ok": check.ok, **({} if check.running is None else {"running": check.running})}
            for check in checks
        }
        return JsonResponse({"ok": ok, "checks": parts}, status=status)
    # Without the request, whose user would have to be read from a database that may be down.
    return HttpResponse(render_to_string("pages/health.html", {"ok": ok, "checks": checks}), status=status)
