// The countdown. The server says how many seconds were left; this computer's clock only measures what has passed since.
"use strict";

document.querySelectorAll(".deadline[data-seconds]").forEach((box) => {
  const answered = performance.timeOrigin + (performance.getEntriesByType("navigation")[0]?.responseStart ?? 0);
  const ends = answered + Number(box.dataset.seconds) * 1000;
  const language = document.documentElement.lang;
  const two = new Intl.NumberFormat(language, { minimumIntegerDigits: 2 });

  function tick() {
    const left = Math.ceil((ends - Date.now()) / 1000);
    box.classList.toggle("near", left < 15 * 60);
    box.classList.toggle("passed", left < 0);
    if (left < 0) return;
    const days = Math.floor(left / 86400);
    const clock = [(left / 3600) % 24, (left / 60) % 60, left % 60].map((part) => two.format(Math.floor(part))).join(":");
    box.querySelector("[role=timer]").textContent = days ? `${days.toLocaleString(language)} ${box.dataset.days} ${clock}` : clock;
    setTimeout(tick, 250);
  }

  box.querySelector(".left").hidden = false;
  tick();
});
