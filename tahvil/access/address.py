"""Where a request came from, behind proxies too."""

from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str | None:
    """Each of our proxies appends its peer to X-Forwarded-For; what stands before that is only a claim."""
    claimed = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    proxies = settings.TAHVIL_PROXIES
    forwarded = claimed[-proxies] if 0 < proxies <= len(claimed) else ""
    for candidate in (forwarded, request.META.get("REMOTE_ADDR", "")):
        try:
            return str(ip_address(candidate.strip().partition("%")[0]))
        except ValueError:
            continue
    return None
