// A spec's form: shows a figure only while the choice it belongs to is made, and ticks a group at once.
"use strict";

for (const row of document.querySelectorAll(".figure-row[data-when]")) {
  const choice = document.getElementById(`id_${row.dataset.when}`);
  const follow = () => (row.hidden = choice.value !== row.dataset.is && !row.querySelector(".wrong"));
  if (choice) {
    choice.addEventListener("change", follow);
    follow();
  }
}

// A figure that staff have typed needs no tick.
document.addEventListener("input", (event) => event.target.closest(".typed")?.closest(".figure-row").classList.add("changed"));

for (const button of document.querySelectorAll("[data-tick-all]")) {
  const boxes = [...button.closest(".figures").querySelectorAll(".tick input")];
  button.hidden = boxes.length < 2;
  button.addEventListener("click", () => boxes.forEach((box) => (box.checked ||= !box.closest("[hidden]"))));
}
