from hmac import compare_digest
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from tahvil.health import prometheus, report

_ALWAYS_TOLD = ("database", "queue", "work_workers", "print_workers", "sweeper")


def _facts(check: report.Check) -> dict[str, Any]:
    running = {} if check.running is None else {"running": check.running}
    return {"ok": check.ok, **({"warning": True} if check.warning else {}), **running, **check.figures}


@never_cache
@require_safe
def health(request: HttpRequest, as_json: bool = False) -> HttpResponse:
    checks = report.checks()
    ok, warned = all(check.ok for check in checks), any(check.warning for check in checks)
    status = 200 if ok else 503
    if as_json:
        parts = {
            check.name: _facts(check)
            for check in checks
            if "all" in request.GET or check.name in _ALWAYS_TOLD or check.warning or not check.ok
        }
        return JsonResponse({"ok": ok, "checks": parts}, status=status)
    # Without the request, whose user would have to be read from a database that may be down.
    page = render_to_string("pages/health.html", {"ok": ok, "warned": warned, "checks": checks})
    return HttpResponse(page, status=status)


@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.TAHVIL_METRICS_TOKEN:
        raise Http404
    given = request.headers.get("Authorization", "")
    if not compare_digest(given.encode(), f"Bearer {settings.TAHVIL_METRICS_TOKEN}".encode()):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(prometheus.exposition(), content_type=prometheus.CONTENT_TYPE)
