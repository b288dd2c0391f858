// Keeps Today up to date. Only a card that has changed is replaced, and never one that is being typed in.
"use strict";

(() => {
  // Sooner while a card says that something is under way.
  const pause = () => (document.querySelector("[data-busy]") ? 1000 : 5000);
  const panels = [...document.querySelectorAll("[data-panel]")];
  const essence = (card) => card.innerHTML.replace(/name="csrfmiddlewaretoken" value="\w+"/g, "");
  const shown = panels.map(essence);

  function replace(card, fresh) {
    const scrolled = [...card.querySelectorAll(".scroll")].map((box) => box.scrollTop);
    const place = [...card.querySelectorAll("a, button")].indexOf(document.activeElement);
    const focused = document.activeElement.outerHTML;
    card.replaceChildren(...fresh.childNodes);
    card.querySelectorAll(".scroll").forEach((box, index) => (box.scrollTop = scrolled[index] ?? 0));
    // Focus stays only on the very same control, so that a key meant for one action never takes another.
    if (place >= 0) [...card.querySelectorAll("a, button")].find((one) => one.outerHTML === focused)?.focus({ preventScroll: true });
  }

  async function refresh() {
    // The header keeps these requests from counting as activity, so an unattended session still ends.
    const answer = await fetch(location.pathname, { headers: { "X-Background": "1" }, cache: "no-store", signal: AbortSignal.timeout(30000) });
    if (answer.redirected) return location.reload();
    if (!answer.ok) throw new Error(answer.status);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").querySelectorAll("[data-panel]");
    if (fresh.length !== panels.length) return location.reload(); // a new release
    fresh.forEach((card, index) => {
      const old = panels[index];
      const typing = old.contains(document.activeElement) && document.activeElement.matches("input, select, textarea");
      if (essence(card) === shown[index] || typing || (unsaved() && old.querySelector("input:not([type=hidden])"))) return;
      shown[index] = essence(card);
      replace(old, card);
    });
  }

  async function keepUp() {
    try {
      if (!document.hidden) await refresh();
      document.getElementById("stale").hidden = true;
    } catch {
      document.getElementById("stale").hidden = false;
    }
    setTimeout(keepUp, pause());
  }
  setTimeout(keepUp, pause());
})();
