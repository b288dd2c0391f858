// Progress bars, and guards against a double click. Every page works without this file, by reloading.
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

document.querySelectorAll(".tabs a").forEach((link) => {
  const here = link.pathname === "/admin/" ? location.pathname.startsWith("/admin/") : link.pathname === location.pathname;
  if (here) link.setAttribute("aria-current", "page");
});
