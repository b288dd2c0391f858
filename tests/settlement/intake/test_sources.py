"""A source is described once and approved, and what no source describes is asked about once."""

import shutil

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from contracts.models import Deliverable
from settlement.day import days
from settlement.demo.walk import EXAMPLES
from settlement.expiry.rehearsal import rehearse
from settlement.files import descriptions
from settlement.files.market import open_market
from settlement.intake import receiving, sources
from settlement.models import Source, Upload
from settlement.replay.player import Player
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import faults
from tests.settlement.clock.support import FIRST, FOURTH, SECOND, SMALL, base_figures, figures, on_today, tick
from tests.settlement.intake.support import (
    SHEBAS,
    TOML,
    as_systems_send,
    give_shebas,
    market_of_systems,
    sheba,
    why,
)
from tests.support import drain, refusal

DESCRIBED = descriptions.from_toml(TOML.encode())
PAGES = "/admin/settlement/source/"


@pytest.fixture
def systems(inbox):
    """The first day's folder as its systems send it, with their sources in force."""
    folder = as_systems_send(inbox.begin())
    give_shebas()
    sources.install(DESCRIBED)
    return folder


def add_column(file, heading, value):
    headings, *rows = file.read_text("utf-8").splitlines()
    file.write_text("\n".join([f"{headings},{heading}", *(f"{row},{value}" for row in rows)]) + "\n", "utf-8")


def append(file, line):
    file.write_text(f"{file.read_text('utf-8')}{line}\n", "utf-8")


def test_a_source_counts_only_once_a_second_person_has_approved_it(inbox, operator, approver):
    as_systems_send(inbox.begin())
    give_shebas()
    proposals = [sources.propose(one, operator) for one in DESCRIBED]
    assert "DEAL_1.txt" in " ".join(tick())
    for proposal in proposals:
        assert "approver" in refusal(decisions.approve, proposal, operator)
        decisions.approve(proposal, approver)
    assert (tick(), figures()) == ([], base_figures(FIRST))
    assert Upload.objects.get(name="saman-1.csv").source.name == "saman"


def test_a_new_value_stops_the_day_until_a_new_version_is_approved(inbox, systems, operator, approver):
    append(systems / "DEAL_1.txt", "78|11:31:00|IRK1GB030001|400000|9|A|B|REJ|T1")
    assert "The value “REJ” is new" in " ".join(tick())
    rows = {"Status": {"keep": ["OK"], "skip": ["CXL", "REJ"]}}
    decisions.approve(
        sources.propose(descriptions.parse(DESCRIBED[0].written() | {"rows": rows}), operator), approver
    )
    assert (tick(), figures()) == ([], base_figures(FIRST))
    assert list(Source.objects.filter(kind="trades").values_list("state", flat=True)) == [
        "in_force",
        "retired",
    ]


def test_two_sources_cannot_claim_the_same_files(systems, operator):
    rival = descriptions.parse(DESCRIBED[1].written() | {"name": "another", "files": "mellat*"})
    assert "“mellat” already takes files named mellat-*.csv" in refusal(sources.propose, rival, operator)


@pytest.mark.parametrize("name", ["DEAL_0.txt", "DEAL_2.txt"])
def test_a_trade_that_another_file_cancels_stops_the_day(inbox, systems, name):
    rows = [f"77|11:30:00|IRK1GB030001|400000|9|{side}|OK|T1" for side in ("A|B", "C|S")]
    (systems / name).write_text("\n".join([(systems / "DEAL_1.txt").read_text().splitlines()[0], *rows]))
    assert "Trade 77" in " ".join(tick())
    assert not inbox.closed


def test_a_client_that_two_banks_name_waits_for_a_person(inbox, systems):
    append(systems / "saman-1.csv", f"{SHEBAS['A']},490000000")
    assert "saman-1.csv" in " ".join(tick())
    assert "mellat-1.csv of 1403/07/01 also names A" in why()
    assert not inbox.closed


@pytest.mark.parametrize("left", [False, True])
def test_a_client_moves_to_another_bank_once_its_old_one_has_let_it_go(inbox, systems, left):
    tick()
    folder = as_systems_send(inbox.put(SECOND))
    (folder / "mellat-2.csv").write_text(f"شبا,مانده\n{SHEBAS['D']},{figures()['D']['balance']}\n", "utf-8")
    if left:
        (folder / "saman-2.csv").write_text(
            f"شبا,مانده\n{SHEBAS['C']},{figures()['C']['balance']}\n", "utf-8"
        )
    tick()
    assert inbox.closed == left
    assert ("saman-1.csv of 1403/07/01 also names D" in why()) != left


def test_each_sources_holdings_speak_only_for_its_own_clients(inbox):
    def send(folder, name, rows):
        (folder / f"{name}.csv").write_text(f"client,asset,quantity\n{rows}\n", "utf-8")

    def holdings():
        return {code: own["holdings"] for code, own in figures().items() if own.get("holdings")}

    folder, columns = inbox.begin(), {name: name for name in ("client", "asset", "quantity")}
    written = [{"name": name, "kind": "holdings", "files": f"{name}.csv"} for name in ("bars", "coins")]
    sources.install(descriptions.parse(one | {"columns": columns}) for one in written)
    (folder / "holdings.csv").unlink()
    send(folder, "bars", "C,CD1GOB0001,35\nB,CD1GOB0001,2")
    send(folder, "coins", "D,سکه0312پ01,100")
    assert tick() == []
    send(inbox.put(SECOND), "bars", "C,CD1GOB0001,36")
    tick()
    assert inbox.closed
    assert holdings() == {"C": {"CD1GOB0001": 36}, "D": {"سکه0312پ01": 100}}
    assert faults() == []


@pytest.mark.parametrize(
    ("kind", "name", "text", "cause"),
    [
        ("cash", "bank_14030701.csv", "client,balance\nB,1", "Its name is dated 1403/07/01"),
        ("prices", "p.csv", "asset,close,on\nCD1GOB0001,4400000,1403/07/05", "its rows are dated 1403/07/05"),
        ("holdings", "h.csv", "client,asset,quantity\nC,CD1GOB0001,0", "would all be withdrawn"),
    ],
)
def test_staffs_own_file_waits_if_it_is_of_another_day_or_empties_the_book(inbox, kind, name, text, cause):
    inbox.begin(FOURTH)
    day = days.open_day(parse_day(FOURTH), inbox.operator)
    upload = receiving.receive(kind, text.encode(), name, inbox.operator, day=day)
    drain()
    assert (Upload.objects.get(pk=upload.pk).state, cause in why()) == ("pending", True)


def test_an_unread_column_is_asked_about_once_and_the_answer_makes_a_source(inbox, operator, approver):
    add_column(inbox.begin() / "prices.csv", "board", "main")
    tick()
    assert "prices.csv waits for a person" in on_today()
    assert "The column “board” is not read. It holds: main." in why()
    receiving.confirm(Upload.objects.get(state="pending"), operator)
    drain()
    assert (tick(), figures()) == ([], base_figures(FIRST))
    add_column(inbox.put(SECOND) / "prices.csv", "Board", "main")
    tick()
    assert inbox.closed
    decisions.approve(Proposal.objects.get(kind=sources.APPROVE, proposed_by=operator), approver)
    assert [(one.files, one.ignore) for one in sources.in_force()] == [("prices.csv", ("board",))]


def test_a_layout_that_was_taken_before_is_known_but_its_dates_are_still_checked(inbox, operator):
    file = inbox.begin(FOURTH) / "cash.csv"
    earlier = b"client,balance,as of\n"
    receiving.receive("cash", earlier, "by-hand.csv", operator, for_market=True)
    drain()
    add_column(file, "as of", "1403/07/01")
    tick()
    assert "its rows are dated 1403/07/01, not 1403/07/04" in why()
    assert not inbox.closed
    file.write_text(file.read_text().replace("07/01", "07/04"))
    assert (tick(), figures()) == ([], base_figures(FOURTH))


def test_a_name_with_another_days_date_waits_for_a_person(inbox):
    folder = inbox.begin()
    (folder / "cash.csv").rename(folder / "cash_14030631.csv")
    assert "cash_14030631.csv" in " ".join(tick())
    assert "Its name is dated 1403/06/31" in why()


@pytest.mark.parametrize("name", ["cash.csv", "prices.csv"])
def test_a_table_under_an_earlier_days_title_waits_for_a_person(inbox, name):
    file = inbox.begin() / name
    rows = file.read_text("utf-8")
    file.write_text(f"گزارش روز ۱۴۰۳/۰۶/۳۱\n{rows}", "utf-8")
    assert name in " ".join(tick())
    assert "Its title is dated 1403/06/31" in why()
    file.write_text(f"گزارش از ۱۴۰۳/۰۶/۳۱ تا ۱۴۰۳/۰۷/۰۱\n{rows}", "utf-8")
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_confirmation_does_not_cover_a_doubt_that_came_after_it(inbox, operator):
    folder = inbox.begin()
    (folder / "cash-b.csv").write_text("client,balance\nA,1\n")
    add_column(folder / "cash.csv", "branch", "main")
    tick()
    receiving.confirm(Upload.objects.get(state="pending"), operator)
    drain()
    tick()
    assert not inbox.closed
    assert "cash-b.csv of 1403/07/01 also names A" in why()


@pytest.mark.parametrize("name", ["cash.csv", "holdings.csv"])
def test_a_first_statement_with_no_rows_waits_for_a_person(inbox, name):
    file = inbox.begin() / name
    file.write_bytes(file.read_bytes().splitlines()[0])
    assert name in " ".join(tick())


def test_holdings_under_a_new_ticker_wait_until_it_is_known(inbox):
    holdings = (SMALL / FIRST / "holdings.csv").read_text("utf-8").replace("CD1GOB0001", "GoldBar")
    (inbox.begin(SECOND) / "holdings.csv").write_text(holdings, "utf-8")
    assert "holdings.csv" in " ".join(tick())
    assert "It names no CD1GOB0001, but as many of “goldbar”" in why()
    Deliverable.objects.filter(symbol="CD1GOB0001").update(other_names="GoldBar")
    receiving.check_again(Upload.objects.get(state="pending"), inbox.operator)
    drain()
    tick()
    assert inbox.closed
    assert figures()["C"]["holdings"] == {"CD1GOB0001": 35}


def test_a_requests_time_with_no_date_is_of_its_folders_day(inbox):
    file = inbox.begin(SECOND) / "requests.csv"
    file.write_text(file.read_text().replace("1403/07/02 ", ""))
    tick()
    assert Upload.objects.get(kind="requests").state == "accepted"


def test_the_old_systems_figures_come_through_a_source_too(inbox):
    folder = inbox.begin()
    written = {
        "name": "old",
        "kind": "old-positions",
        "files": "POS*.dat",
        "values": {"LS": {"L": "+", "S": "-"}},
    }
    columns = {"client": "Acc", "symbol": "Sym", "position": "Qty", "sign": "LS", "day": "On"}
    sources.install([descriptions.parse(written | {"columns": columns})])
    (folder / "POS1.dat").write_text("Acc,Sym,Qty,LS,On\nC,GBME03C400,25,S,14030631\n")
    assert "This row is dated 1403/06/31" in " ".join(tick())
    (folder / "POS1.dat").write_text("Acc,Sym,Qty,LS,On\nC,GBME03C400,25,S,14030701\n")
    assert (tick(), figures()) == ([], base_figures(FIRST))
    assert Upload.objects.get(kind="old-positions", state="accepted").source.name == "old"


def test_an_old_copy_of_the_covers_does_not_block_twice(inbox):
    folder = inbox.begin(SECOND)
    shutil.copyfile(folder / "covers.csv", folder / "covers-old.csv")
    assert "covers-old.csv" in " ".join(tick())
    assert "If you confirm, both count" in why()


def test_files_may_name_a_deliverable_by_its_other_names(inbox):
    folder = inbox.begin()
    Deliverable.objects.filter(symbol="CD1GOB0001").update(other_names="GoldBar، شمش طلا")
    for name, ticker in (("prices.csv", "GOLDBAR"), ("holdings.csv", "شمش‌طلا")):
        (folder / name).write_text((folder / name).read_text("utf-8").replace("CD1GOB0001", ticker), "utf-8")
    assert (tick(), figures()) == ([], base_figures(FIRST))
    coin = Deliverable.objects.exclude(symbol="CD1GOB0001").first()
    coin.other_names = "goldbar"
    with pytest.raises(ValidationError, match="already names another asset"):
        coin.clean()


def test_nothing_that_is_wrong_in_an_ignored_row_stops_the_day(inbox):
    folder = inbox.begin()
    append(folder / "prices.csv", "سیمان,-,\nسیمان,5,1\nسیمان,6,1")
    append(folder / "holdings.csv", "Z,سیمان,1.5,\nZ,CD1GOB0001,0,")
    assert (tick(), figures()) == ([], base_figures(FIRST))
    assert "Not known here, and with nothing, so ignored: Z." in why()


def test_a_price_needs_its_volume_only_where_it_is_averaged(inbox):
    folder = inbox.begin()
    (folder / "prices.csv").write_text("نماد,close\nCD1GOB0001,4400000\nسکه0312پ01,4400000\n", "utf-8")
    coin = Deliverable.objects.get(symbol="سکه0312پ01", product__code="coin-option")
    coin.expiries.get(year=1403).deliverables.add(coin.product.deliverables.exclude(pk=coin.pk).first())
    assert "The column “حجم” is missing" in " ".join(tick())


def test_replay_reads_sources_toml_and_notes_the_values_of_other_columns(
    tmp_path, catalogue, operator, approver
):
    path, notes = market_of_systems(tmp_path / "market"), []
    add_column(path / SECOND / "prices.csv", "board", "main")
    for source in Player(open_market(path), operator, approver, drain, notes.append).play():
        assert figures() == base_figures(source.path.name)
    assert "1403-07-02/prices.csv: The column “board” is not read. It holds: main." in map(str, notes)


def test_rehearse_reads_sources_toml_and_notes_the_values_of_other_columns(tmp_path, catalogue):
    path = shutil.copytree(EXAMPLES / "coin-small", tmp_path / "case")
    right = rehearse(path).result
    headings, *rows = (path / "clients.csv").read_text("utf-8").splitlines()
    shebas = {row.split(",")[1]: sheba(place) for place, row in enumerate(rows, 1)}
    rows = [f"{row},{shebas[row.split(',')[1]]}" for row in rows]
    (path / "clients.csv").write_text("\n".join([f"{headings},iban", *rows]), "utf-8")
    cash = [f"{shebas[row[0]]}{row[1:]}\n" for row in (path / "cash.csv").read_text().splitlines()[1:]]
    (path / "cash.csv").unlink()
    (path / "mellat-1.csv").write_text("شبا,مانده,مسدود\n" + "".join(cash[:2]), "utf-8")
    (path / "saman-1.csv").write_text("شبا,مانده,مسدود\n" + "".join(cash[2:]), "utf-8")
    (path / "sources.toml").write_text(TOML.replace('"مانده"', '"مانده", blocked_margin = "مسدود"'), "utf-8")
    add_column(path / "prices.csv", "board", "main")
    rehearsal = rehearse(path)
    assert rehearsal.result == right
    assert "prices.csv: The column “board” is not read. It holds: main." in map(str, rehearsal.notes)
    append(path / "saman-1.csv", cash[0])
    assert "saman-1.csv: mellat-1.csv also names A" in refusal(rehearse, path)


def test_an_import_proposes_what_is_new_and_an_export_gives_what_is_in_force(
    client, operator, approver, english
):
    def send(text):
        file = SimpleUploadedFile("sources.toml", text.encode())
        return client.post(f"{PAGES}from-toml/", {"file": file}, follow=True).text

    client.force_login(operator)
    assert "sources.toml, source 2, kind" in send(TOML.replace('"cash"', '"money"'))
    assert "Proposed for a second person: 3. Already in force: 0." in send(TOML)
    assert descriptions.from_toml(client.get(f"{PAGES}sources.toml").content) == []
    for proposal in Proposal.objects.all():
        decisions.approve(proposal, approver)
    exported = client.get(f"{PAGES}sources.toml").content
    assert descriptions.from_toml(exported) == sorted(DESCRIBED, key=lambda one: one.name)
    assert "second person: 1. Already in force: 2." in send(exported.decode().replace("saman-*", "sb-*"))
    assert "+ files = &quot;sb-*.csv&quot;" in client.get(Proposal.objects.first().get_absolute_url()).text
    mellat = Source.objects.get(name="mellat")
    client.post(mellat.get_absolute_url(), {"reason": "The account is closed"})
    decisions.approve(Proposal.objects.get(kind=sources.RETIRE), approver)
    assert [one.name for one in sources.in_force()] == ["saman", "trading system"]


def test_a_waiting_file_is_the_sample_of_its_source(inbox, client, operator, approver):
    folder = inbox.begin()
    add_column(folder / "trades.csv", "ExecType", "F")
    append(folder / "trades.csv", "5,1403/07/01 11:20:00,GBME03C400,400000,5,B,C,H")
    tick()
    upload = Upload.objects.get(state="pending")
    client.force_login(operator)
    assert (
        f"{PAGES}new/?upload={upload.pk}" in client.get(f"/admin/settlement/upload/{upload.pk}/change/").text
    )
    page = client.get(f"{PAGES}new/?upload={upload.pk}").url
    roles = ("trade", "traded_at", "symbol", "price", "quantity", "buyer", "seller", "-rows")
    answers = {"name": "FIX", "files": "trades*.csv"} | {f"role{n}": role for n, role in enumerate(roles)}
    assert "Say what these values of “ExecType” mean: F · H" in client.post(page, answers).text
    answers |= {"was7": "-rows", "theirs7": ["F", "H"], "ours7": ["keep", "skip"], "propose": ""}
    unseen = client.post(page, answers)
    assert (unseen.context["preview"].count, Source.objects.count()) == (4, 0)
    client.post(page, answers | {"seen": unseen.context["seen"]})
    decisions.approve(Proposal.objects.get(kind=sources.APPROVE), approver)
    assert (tick(), figures()) == ([], base_figures(FIRST))
    again = client.post(Source.objects.get().get_absolute_url(), {"change": ""}, follow=True)
    assert again.context["description"] == sources.in_force()[0]
