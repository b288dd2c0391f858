"""Receipts: WeasyPrint beside Chromium, and real print workers."""

import json
import os
import shutil
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from typing import Any

from django.conf import settings
from django.contrib.auth.models import Group

from settlement.benchmark import staging
from settlement.benchmark.meters import family, megabytes, peak, seconds, until
from settlement.expiry import letters, rehearsal
from settlement.expiry.spec_terms import Setting
from settlement.files import kinds
from tahvil.jobs.models import Job
from tahvil.persian.dates import Day
from tahvil.printing import documents, pdf, signing
from tahvil.printing.models import Document

_HEAD = pdf.Letterhead("1402/40/1234", Day(1402, 9, 14), verify_url=f"https://tahvil.example/v/{'x' * 22}/")
_OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]


def _sample(folder: str, count: int) -> list[documents.Draft]:
    """Evenly spaced among the market's receipts by their number of matches, in the order of client codes."""
    done = rehearsal.rehearse(Path(folder))
    accounts = sorted((one for one in done.result.accounts if one.legs), key=lambda one: len(one.legs))
    chosen = sorted(accounts[len(accounts) * (2 * place + 1) // (2 * count)] for place in range(count))
    setting = Setting(done.facts, done.result.reference_price)
    return [letters.client_draft(setting, one, done.parties[one.client], True) for one in chosen]


def write_sample(folder: str, count: int) -> None:
    """Kept in the site's home, so that no process that is measured has settled a market."""
    drafts = [vars(draft) for draft in _sample(folder, count)]
    (settings.TAHVIL_HOME / "sample.json").write_text(json.dumps(drafts))


def _drafts() -> list[documents.Draft]:
    return [documents.Draft(**one) for one in json.loads((settings.TAHVIL_HOME / "sample.json").read_text())]


def render(rounds: int = 1) -> dict[str, Any]:
    """CPU seconds a receipt. Each renderer has printed one before it is timed."""
    drafts, pages, files = _drafts(), list[str](), list[bytes]()
    signing.sign(pdf.render_pdf(drafts[0].template, drafts[0].content, _HEAD))

    def each(act: Callable[[], Any]) -> float:
        return seconds(act, time.process_time) / len(drafts)

    found = {
        "html": each(lambda: pages.extend(pdf.render_html(d.template, d.content, _HEAD) for d in drafts)),
        "seconds": each(lambda: files.extend(map(pdf.html_to_pdf, pages))),
        "signing": each(lambda: list(map(signing.sign, files))),
        "memory": peak(os.getpid()),
    }
    return {**found, **_beside_chromium(pages, rounds)}


def _beside_chromium(pages: Sequence[str], rounds: int) -> dict[str, Any]:
    """The two take turns. Chromium's is the CPU of all its processes, with one tab used for every page."""
    if not (program := shutil.which("chromium")) or not find_spec("playwright"):
        return {"chromium": None, "chromium_version": "not installed"}
    from playwright.sync_api import sync_playwright

    folder = settings.TAHVIL_HOME / "chromium"
    shutil.copytree(settings.TAHVIL_ASSETS / "static/tahvil", folder)
    (folder / "blank.html").touch()
    linked = '<head><link rel="stylesheet" href="letter.css">'
    theirs = [page.replace("<head>", linked).replace("issuer-logo", "logo.svg") for page in pages]
    with sync_playwright() as playwright:
        ours = family(os.getpid()).keys()
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)
        tab = browser.new_page()
        tab.goto((folder / "blank.html").as_uri())  # once: going to each page would triple its cost

        def print_page(page: str) -> None:
            tab.set_content(page)
            assert b"Vazirmatn" in tab.pdf(prefer_css_page_size=True, print_background=True)

        def cpu() -> float:  # without Playwright's own
            return sum(used for pid, used in family(os.getpid()).items() if pid not in ours)

        for _ in range(3):
            print_page(theirs[0])
        time.sleep(2)  # it goes on starting up in the background
        weasyprint = chromium = 0.0
        for turn in range(rounds):  # each page once: Chromium is quicker with words that it has seen
            weasyprint += seconds(partial(list, map(pdf.html_to_pdf, pages[turn::rounds])), time.process_time)
            chromium += seconds(partial(list, map(print_page, theirs[turn::rounds])), cpu)
        times = {"seconds": weasyprint / len(pages), "chromium": chromium / len(pages)}
        return {**times, "chromium_version": browser.version}


def _issue(count: int) -> list[Document]:
    drafts = list(islice(cycle(_drafts()), count))
    return documents.issue(drafts, letters.SERIES, Group.objects.earliest("id"), None)


def _printed() -> None:
    until(lambda: staging.idle(Job.objects.all()), 0.1)


def print_all(processes: int, count: int) -> dict[str, Any]:
    """Signed and stored, through the queue. Memory is the printing process's, read as it goes."""
    with staging.worker("print", processes) as worker:
        for _ in range(processes):  # for each to load its fonts
            _issue(1)
        _printed()
        used = family(worker)
        printer = max(used.keys() - {worker}, key=lambda pid: used[pid])
        memory: list[int] = []
        start = time.perf_counter()
        _issue(count)
        while not staging.idle(Job.objects.all()):
            memory.append(megabytes(printer, "VmRSS"))
            time.sleep(0.2)
        taken, tenth = time.perf_counter() - start, len(memory) // 10 + 1
        return {
            "seconds": taken / count,
            "early": max(memory[: 2 * tenth]),
            "late": max(memory[-2 * tenth :]),
            "memory": peak(worker),
        }


def beside_printing(folder: str, count: int, rounds: int) -> dict[str, Any]:
    """A small upload with the printers idle and then busy, and the last document in their queue on demand."""
    office = staging.Office(folder)

    def upload() -> float:
        data = office.folder.content(kinds.CASH)
        return median(office.time_upload(kinds.CASH, data) for _ in range(rounds))

    with staging.worker("work"), staging.worker("print", 2):
        office.file(kinds.CLIENTS)
        documents.read(_issue(2)[-1])
        _printed()
        idle = upload()
        queued = _issue(count)
        until(Document.objects.filter(pk__gte=queued[0].pk).exclude(sha256="").exists)
        busy = upload()
        on_demand = median(seconds(partial(documents.read, one)) for one in queued[-rounds:])
        assert not staging.idle(Job.objects.all()), "the printers finished too soon"
    return {"idle": idle, "busy": busy, "on_demand": on_demand}
