// What the pages gain from a script: dialogs, forms that are sent once, and forms that send themselves.
"use strict";

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-opens]");
  if (opener) document.getElementById(opener.dataset.opens).showModal();
  target.closest("[data-closes]")?.closest("dialog").close();
});

document.addEventListener("change", ({ target }) => {
  if (target.closest("[data-submits]")) target.form.requestSubmit();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  // The reader may stop the page from loading, and must then be able to try again.
  setTimeout(() => (form.ariaBusy = null), 10_000);
});

addEventListener("pageshow", () => {
  for (const form of document.querySelectorAll("form[aria-busy]")) form.ariaBusy = null;
});

document.querySelector("dialog[data-shown]")?.showModal();
document.querySelector("[aria-invalid]")?.focus();

// On a phone the navigation scrolls sideways, and must show where the reader is.
const current = document.querySelector(".side [aria-current]");
if (current) {
  const item = current.getBoundingClientRect();
  current.parentElement.scrollLeft += item.left + item.width / 2 - innerWidth / 2;
}
