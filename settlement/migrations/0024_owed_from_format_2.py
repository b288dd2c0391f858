"""Prepare a book of format 2. `settlement.upgrade_owed` does the rest once the schema is the latest."""

from django.db import migrations, models

from tahvil.database import guard

AS_ISSUED = "UPDATE OF batch_id, number, kind, party, code, other, asset, amount"
MEMOS = [
    ("value", "Value of the asset"),
    ("vat", "VAT"),
    ("cash_settlement", "Cash settlement"),
    ("damages", "Damages"),
    ("broker_fee", "Broker's fee"),
    ("exchange_fee", "Exchange's fee"),
    ("regulator_fee", "Regulator's fee"),
    ("storage", "Storage"),
    ("transfer", "Transfer"),
    ("physical", "Physical delivery"),
    ("mark", "Marking to market"),
    ("premium", "Premium"),
    ("deposit", "Deposit"),
    ("withdrawal", "Withdrawal"),
    ("repaid", "Debt repaid to the broker"),
    ("advance", "Broker's advance"),
    ("repayment", "Repayment to the broker"),
    ("opening", "Debt brought forward"),
    ("adjustment", "Adjustment"),
]


def prepare(apps, editor):
    def rows(name):
        return apps.get_model("settlement", name).objects.all()

    if not rows("Posting").exists():
        return
    rows("Switch").create(name="owed-to-open", on=True)
    for one in rows("Correction").exclude(closing=None).order_by("id"):
        rows("Revision").create(closing_id=one.closing_id, symbol=one.symbol, lots=one.lots or [])
    # Transfers, and prices that are held back, belong to an expiry.
    tagged = models.Q(kind__in=("transfer", "physical")) | models.Q(state="held")
    for pk, code in rows("Delivery").values_list("id", "expiry__code"):
        own = f"expiry:{code}:"
        postings = rows("Posting").filter(models.Q(key__startswith=own) | models.Q(reverses__key__startswith=own))
        rows("Instruction").filter(tagged, batch__posting__in=postings).update(delivery=pk)


class Migration(migrations.Migration):
    dependencies = [("settlement", "0023_origins")]
    operations = [
        migrations.AlterField(
            "entry", "memo", models.CharField(choices=MEMOS, max_length=16, verbose_name="description")
        ),
        guard("settlement_instruction", "stays_as_issued", AS_ISSUED),
        migrations.RunPython(prepare, migrations.RunPython.noop),
        guard("settlement_instruction", "stays_as_issued", f"{AS_ISSUED}, delivery"),
    ]
