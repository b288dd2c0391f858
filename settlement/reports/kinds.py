"""Every report, under its readers."""

from django.utils.translation import gettext_lazy as _

from settlement.reports import accounts, bulletin, deliveries, fees, supervision

PUBLIC = (bulletin.BULLETIN, deliveries.DELIVERIES, deliveries.VAULTS)
GROUPS = (
    (_("For the controller"), (accounts.TRIAL_BALANCE, fees.FEES, accounts.JOURNAL)),
    (_("For supervision"), (supervision.LARGE_POSITIONS, supervision.DEFAULTS, supervision.BREAKS)),
    (_("For the public"), PUBLIC),
)
REPORTS = {report.kind: report for _title, reports in GROUPS for report in reports}
