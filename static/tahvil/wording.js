// A click on a placeholder puts it where the cursor is.
"use strict";

document.querySelectorAll("[data-insert]").forEach((button) =>
  button.addEventListener("click", () => {
    const text = document.querySelector("textarea[name=text]");
    text.setRangeText(button.textContent, text.selectionStart, text.selectionEnd, "end");
    text.focus();
  }),
);
