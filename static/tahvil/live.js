// Progress bars, the menu's mark, and guards against a double click. Every page works without this file, by reloading.
"use strict";

async function followProgress(box) {
  const address = new URL(location.href);
  address.searchParams.set("progress", "");
  try {
    const progress = await (await fetch(address, { cache: "no-store" })).json();
    if (!progress.total) return location.reload();
    box.querySelector("span").textContent = `${progress.label}…`;
    Object.assign(box.querySelector("progress"), { max: progress.total, value: progress.done });
  } catch {
    // The server may be restarting: ask again.
  }
  setTimeout(followProgress, 700, box);
}

document.querySelectorAll("[data-progress]").forEach((box) => setTimeout(followProgress, 400, box));

document.addEventListener("submit", (event) => {
  const form = event.target;
  const question = event.submitter?.dataset.confirm;
  if (form.dataset.sent || (question && !confirm(question))) return event.preventDefault();
  form.dataset.sent = "yes";
  setTimeout(() => delete form.dataset.sent, 2000);
});

document.querySelectorAll("[data-copy]").forEach((box) => box.addEventListener("focus", () => box.select()));
// A secret is shown in answer to a form. Reloading must not send that again, and so make another.
if (document.querySelector("[data-copy]")) history.replaceState(null, "", location.href);

// Marks the link that leads here, or else the one to the nearest page above this.
const here = [...document.querySelectorAll("[data-follow] a")]
  .filter((link) => location.pathname.startsWith(link.pathname))
  .sort((one, other) => other.pathname.length - one.pathname.length)[0];
here?.setAttribute("aria-current", "page");
here?.closest("details")?.setAttribute("open", "");
document.querySelectorAll(".sheet .tabs a").forEach((link) => {
  if (link.pathname === location.pathname && !link.hash) link.setAttribute("aria-current", "page");
});

// A table wider than the screen can be scrolled from the keyboard.
function reachWideTables() {
  document.querySelectorAll(".scroll, .wide, .placeholders").forEach((box) => {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  });
}
addEventListener("load", reachWideTables);
addEventListener("resize", reachWideTables);

// An open filter closes at a click elsewhere, or at Escape.
const closeFilters = (but) => document.querySelectorAll(".pill[open]").forEach((pill) => (pill.open = pill.contains(but)));
document.addEventListener("click", (event) => closeFilters(event.target));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeFilters(null));

// "/" goes to the search box, on any keyboard layout.
document.addEventListener("keydown", (event) => {
  const box = document.querySelector(".masthead .finder input");
  if (!box || event.code !== "Slash" || event.ctrlKey || event.metaKey || event.target.matches("input, select, textarea")) return;
  event.preventDefault();
  box.select();
});
