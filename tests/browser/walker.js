// The walker's hands in the page: see walker.py.
"use strict";

window.walk = {
  label: (button) => (button.textContent.trim() || button.ariaLabel || button.value).replace(/\s+/g, " "),

  // Fills in the page's nth form, and describes it.
  prepare(place, values) {
    document.querySelectorAll("details").forEach((box) => (box.open = true));
    const form = document.forms[place];
    const controls = [...document.querySelectorAll("input, select, textarea, button")];
    const live = controls.filter((one) => one.form === form && !one.disabled);
    const isText = (one) => one.matches("input") && !/hidden|checkbox|radio|file|submit/.test(one.type);

    form.removeAttribute("target");
    for (const one of live) {
      one.removeAttribute("formtarget");
      if (one.matches("[type=checkbox], [type=radio]")) one.checked ||= one.required;
      else if (one.value) continue;
      else if (one.matches("select") && one.required) one.value = [...one.options].find((it) => it.value)?.value ?? "";
      else if ((isText(one) || one.matches("textarea")) && (one.required || one.name in values)) {
        one.value = values[one.name] ?? "1";
      }
    }

    this.form = form;
    this.buttons = live.filter((one) => one.matches("button, [type=submit]"));
    this.fields = live.filter((one) => isText(one) && one.checkVisibility());
    this.files = live.filter((one) => one.type === "file");
    const submits = this.buttons.filter((one) => one.type === "submit");
    // A text field belongs to the first button after it.
    const follows = (field, button) => field.compareDocumentPosition(button) & Node.DOCUMENT_POSITION_FOLLOWING;
    const owner = (field) => submits.find((button) => follows(field, button)) ?? submits.at(-1);
    return {
      buttons: this.buttons.map(this.label),
      choices: new Set(submits.map((one) => one.name + one.value + one.formAction)).size,
      owners: this.fields.map((field) => (owner(field) ? this.label(owner(field)) : "")),
      files: this.files.length,
    };
  },

  // Forgets the last press, and so does the page's guard against a double click.
  reset() {
    this.sent = null;
    delete this.form.dataset.sent;
  },
};

// Listens after the page's own scripts, which may hold a form back.
document.addEventListener("DOMContentLoaded", () =>
  addEventListener("submit", (event) => {
    if (!event.defaultPrevented) walk.sent = event.submitter ? walk.label(event.submitter) : "";
  }),
);
