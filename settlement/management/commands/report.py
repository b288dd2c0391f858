import json
from argparse import ArgumentParser
from typing import Any

from django.utils import translation

from settlement.reports import table
from settlement.reports.kinds import REPORTS
from tahvil.management import base
from tahvil.persian.periods import Period
from tahvil.tables import cells


class Command(base.Command):
    help = "Prints a report for a period, as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(REPORTS))
        parser.add_argument("--from", dest="first", required=True, metavar="DAY", help="such as 1403/07/01")
        parser.add_argument("--to", dest="last", required=True, metavar="DAY", help="the last day included")
        parser.add_argument("--json", action="store_true", help="print a JSON list")
        parser.add_argument("--totals", action="store_true", help="print only the totals, as a JSON object")

    def handle(self, *args: Any, **options: Any) -> None:
        period = Period(cells.day(options["first"]), cells.day(options["last"]))
        base.require_init()
        report = REPORTS[options["kind"]]
        with translation.override("en"):
            rows = list(report.rows(period))
            if warning := report.warning(period):
                self.stderr.write(warning)
        if options["totals"]:
            self.stdout.write(json.dumps(report.totals(rows)))
        else:
            write = table.to_json if options["json"] else table.to_csv
            self.stdout.write(write(report, rows).decode("utf-8-sig"))
