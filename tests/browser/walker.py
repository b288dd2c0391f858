"""Follow every link, and press every button and Enter in every form, as one user.

Chromium decides what a press sends. Django's test client answers it, in a transaction that is then rolled
back, so each press meets the same state.
"""

from collections import Counter, deque
from copy import deepcopy
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import parse_qs, urljoin, urlsplit

from django.db import transaction
from django.db.models import Max
from django.test import Client
from django.urls import Resolver404, resolve

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.trail.models import Record

SITE = "http://testserver"
_SAYS_WHAT_TO_DO = ("do", "step", "action", "kind")  # controls whose value chooses the act


class Source(HTMLParser):
    """A page as it was sent. A browser would hide a form in a form, by dropping the inner one's tags."""

    def __init__(self, text):
        super().__init__()
        self.links, self.scripts, self.forms = [], [], []
        self.depth, self.nested = 0, False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        said = dict(attributes)
        if tag == "form":
            self.nested |= self.depth > 0
            self.depth += 1
            self.forms.append([said.get("action") or ""])
        elif tag == "a" and said.get("href"):
            self.links.append(said["href"])
        elif tag == "script" and said.get("src"):
            self.scripts.append(said["src"])
        elif tag in ("button", "input", "select", "textarea") and self.depth:
            name = said.get("name")
            if name in _SAYS_WHAT_TO_DO:
                self.forms[-1].append((name, said.get("value")))
            elif said.get("type") != "hidden":
                self.forms[-1].append((name, tag))

    def handle_endtag(self, tag):
        self.depth -= tag == "form"


@dataclass(frozen=True)
class Press:
    page: str  # its route's name
    button: str
    chosen_by_enter: bool  # among several buttons that do different things
    posted_to: str  # a route's name
    acts: tuple[str, ...]  # what the audit trail recorded


def route_of(address):
    try:
        return resolve(urlsplit(address).path).view_name
    except Resolver404:
        return ""


class Walker:
    """One user's walk, which leaves its `faults` and `presses`.

    `values` are typed in the fields of those names. `most(route, path, query's keys)` is how many such pages
    to visit. `tidy()` undoes what a press did outside the database.
    """

    def __init__(self, browser, user, values, most, tidy):
        self.user, self.values, self.most, self.tidy = user, values, most, tidy
        self.client = Client(raise_request_exception=False)
        self.client.force_login(user)
        self.faults, self.presses, self.visited, self.shapes = [], [], Counter(), set()
        self.scripts, self.outcomes, self.shown, self.caught = {}, {}, None, None
        self.context = browser.new_context()
        self.context.add_init_script(path=Path(__file__).with_suffix(".js"))
        self.context.route("**/*", self._answer)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self._fault(self.page.url, error.message))
        self.page.on("dialog", lambda dialog: dialog.accept())

    def _fault(self, where, what):
        self.faults.append(f"{self.user}, {where}: {what}")

    def _answer(self, route, request):
        if request.resource_type == "script":
            route.fulfill(body=self.scripts[request.url], content_type="text/javascript")
        elif not request.is_navigation_request():
            route.abort()
        elif self.shown:
            body, self.shown = self.shown, None
            route.fulfill(body=body, content_type="text/html; charset=utf-8")
        else:
            self.caught = request
            route.fulfill(status=204)  # the browser stays on its page

    def _read(self, where, response):
        """The page's source, if it is a page and nothing is wrong with its status."""
        if response.status_code >= 400:
            self._fault(
                where,
                f"{response.status_code} {response.exc_info[1]!r}"
                if response.exc_info
                else response.status_code,
            )
            return None
        if not response.get("Content-Type", "").startswith("text/html"):
            return None
        source = Source(response.text)
        if source.nested:
            self._fault(where, "a form in a form")
        return source

    def walk(self, *starts):
        waiting = deque((SITE + start, "the start") for start in starts)
        known = set()
        while waiting:
            address, came_from = waiting.popleft()
            parts = urlsplit(address)
            keys = tuple(sorted(parse_qs(parts.query, keep_blank_values=True)))
            kind = (route_of(address), keys)
            if address in known or self.visited[kind] >= self.most(kind[0], parts.path, keys):
                continue
            known.add(address)
            self.visited[kind] += 1
            response = self.client.get(address, follow=True)
            if not (source := self._read(f"{address}, linked from {came_from}", response)):
                continue
            for target, _ in response.redirect_chain:
                known.add(address := urljoin(address, target))
            assert route_of(address) != "sign-in", f"{self.user} was signed out"
            links = (urljoin(address, link).partition("#")[0] for link in source.links)
            waiting += ((link, address) for link in links if link.startswith(f"{SITE}/"))
            if not source.nested:
                self._try_forms(address, source, response.content)
        self.context.close()
        return self

    def _try_forms(self, address, source, body):
        """Try each form unless its like, with the same route and controls, has been tried."""
        opened = False
        for place, (action, *controls) in enumerate(source.forms):
            shape = (route_of(urljoin(address, action)), frozenset(controls))
            if shape not in self.shapes:
                self.shapes.add(shape)
                if not opened:
                    self._open(address, source, body)
                    opened = True
                self._try_form(address, place)

    def _open(self, address, source, body):
        for script in {urljoin(address, script) for script in source.scripts} - self.scripts.keys():
            self.scripts[script] = self.client.get(script).getvalue()
        self.shown = body
        self.page.goto(address)

    def _try_form(self, address, place):
        form = self.page.evaluate("(given) => walk.prepare(...given)", [place, self.values])
        for number in range(form["files"]):
            chooser = self.page.evaluate_handle(f"walk.files[{number}]").as_element()
            chooser.set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n"})
        for number, label in enumerate(form["buttons"]):
            sends = self.page.evaluate(f"walk.reset(); walk.buttons[{number}].click(); walk.sent")
            if sends is not None:
                self._send(address, label, chosen_by_enter=False)
            elif self.page.evaluate(f"walk.buttons[{number}].type") == "submit":
                self._fault(address, f"“{label}” sends nothing")
        if form["owners"]:
            self.page.evaluate("walk.reset(); walk.fields[0].focus()")
            self.page.keyboard.press("Enter")
            if (pressed := self.page.evaluate("walk.sent")) is not None:
                if wrong := set(form["owners"]) - {pressed}:
                    self._fault(address, f"Enter presses “{pressed}” in a field of {wrong}")
                self._send(address, pressed, chosen_by_enter=form["choices"] > 1)

    def _run_jobs(self, where):
        """All but printing, which is slow and has tests of its own."""
        waiting = Job.objects.filter(state=Job.State.QUEUED).exclude(kind__in=queue.kinds_in(queue.PRINT))
        while job := waiting.filter(attempts=0).order_by("id").first():
            queue.run_job(job.pk)
        for job in Job.objects.exclude(error=""):
            self._fault(where, job.error)

    def _send(self, address, label, chosen_by_enter):
        """Note the request that the browser has just made, and what comes of it."""
        for _ in range(1000):
            if self.caught:
                break
            self.page.wait_for_timeout(5)
        request, self.caught = self.caught, None
        assert request, f"“{label}” on {address} sent nothing"
        sent = (request.method, request.url, request.post_data_buffer)
        if sent not in self.outcomes:  # Enter sends what a button has just sent
            self.outcomes[sent] = self._carry_out(f"“{label}” on {address}", request)
        self.presses.append(
            Press(route_of(address), label, chosen_by_enter, route_of(request.url), self.outcomes[sent])
        )

    def _carry_out(self, where, request):
        """Answer a request and undo it. Returns what the audit trail recorded meanwhile."""
        client = Client(raise_request_exception=False)
        client.cookies = deepcopy(self.client.cookies)
        with transaction.atomic():
            last = Record.objects.aggregate(last=Max("number", default=0))["last"]
            if request.method == "POST":
                body, kind = request.post_data_buffer or b"", request.headers["content-type"]
                response = client.post(request.url, body, kind)
            else:
                response = client.get(request.url)
            self._run_jobs(where)
            if response.status_code == 302:
                response = client.get(urljoin(request.url, response.url), follow=True)
            self._read(where, response)
            acts = tuple(
                Record.objects.filter(number__gt=last).order_by("number").values_list("action", flat=True)
            )
            transaction.set_rollback(True)
        self.tidy()
        return acts
