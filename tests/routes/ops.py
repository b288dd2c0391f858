from django.utils import timezone

from tahvil.backup.models import Restore
from tests.visitors import NOBODY, OPERATOR, STAFF, Route

READ_ONLY = {"backup": "restore"}
ROUTES = {
    "metrics": Route(NOBODY),  # it takes a token of its own
    "admin:backup_restore_change": Route(STAFF, ("backup.restore",), OPERATOR, {"findings": "Nothing"}),
}


def things(made, users):
    Restore.objects.create(backup_made_at=timezone.now(), restored_at=timezone.now(), last_record=0)
    return {}
