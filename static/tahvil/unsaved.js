// Warns before an edit is lost: by leaving the page, or by sending another of its forms.
"use strict";

const unsaved = (() => {
  const opened = new WeakMap(); // what each form held before it was first touched
  let sending = false;

  const guarded = (form) => form?.getAttribute("method")?.toLowerCase() === "post" && !form.hasAttribute("data-unguarded");
  const contents = (form) =>
    JSON.stringify([...new FormData(form)].map(([name, value]) => [name, value instanceof File ? value.name : value]));
  // A form that came back with errors holds edits that the server did not keep.
  const refused = (form) => form.querySelector("[aria-invalid=true]:not([type=password], [type=file]), .errorlist");
  const edited = (form) => guarded(form) && (refused(form) || (opened.has(form) && opened.get(form) !== contents(form)));
  const remember = (form) => guarded(form) && !opened.has(form) && opened.set(form, contents(form));
  const any = (but) => [...document.forms].some((form) => form !== but && edited(form));

  [...document.forms].forEach(remember);
  document.addEventListener("focusin", (event) => remember(event.target.form));

  addEventListener("submit", (event) => {
    if (event.defaultPrevented) return;
    if (any(event.target) && !confirm(document.body.dataset.unsaved)) return event.preventDefault();
    sending = true;
    setTimeout(() => (sending = false), 1000); // an answer that is a download leaves the page as it is
  });
  addEventListener("beforeunload", (event) => {
    if (!sending && any()) event.preventDefault();
  });
  return any;
})();
