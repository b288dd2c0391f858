"""The staff roles, as Django groups."""

from django.contrib.auth.models import AnonymousUser, Group, Permission, User
from django.db.models import Q
from django.utils.translation import gettext_noop

OPERATOR, APPROVER, AUDITOR = gettext_noop("Operator"), gettext_noop("Approver"), gettext_noop("Auditor")
ADMINISTRATOR = gettext_noop("Administrator")  # keeps the accounts; neither prepares nor approves
ROLES = (OPERATOR, APPROVER, AUDITOR, ADMINISTRATOR)
_READ = ("contracts", "settlement", "approvals", "jobs", "outbox", "printing", "trail")
_WRITTEN = ("contracts", "settlement")  # each admin narrows this further


def can_operate(user: User | AnonymousUser) -> bool:
    return bool(user.is_staff and user.has_perm("approvals.operate"))


def can_approve(user: User | AnonymousUser) -> bool:
    return bool(user.is_staff and user.has_perm("approvals.approve"))


def can_administer(user: User | AnonymousUser) -> bool:
    return bool(user.is_staff and user.has_perm("auth.change_user"))


def create_roles() -> None:
    """Give each role its permissions, including those of models added by an upgrade."""
    read = Q(content_type__app_label__in=_READ, codename__startswith="view_")
    own = Q(content_type__app_label="approvals")
    users = Q(content_type__app_label="auth")
    for role, rights in {
        OPERATOR: read | Q(content_type__app_label__in=_WRITTEN) | own & Q(codename="operate"),
        APPROVER: read | own & Q(codename="approve"),
        AUDITOR: read | users & Q(codename="view_user"),
        ADMINISTRATOR: read | users & Q(codename__in=["view_user", "add_user", "change_user"]),
    }.items():
        Group.objects.get_or_create(name=role)[0].permissions.add(*Permission.objects.filter(rights))
