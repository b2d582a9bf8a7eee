// What the console gains from a script: fields that depend on a choice, copying, and the grid's inheritance.
"use strict";

{
  const address = document.querySelector("[data-address]");
  if (address) history.replaceState(null, "", address.href);
}

for (const select of document.querySelectorAll("[data-switch] select")) {
  const show = () => {
    for (const part of select.form.querySelectorAll("[data-case]")) part.hidden = part.dataset.case !== select.value;
  };
  select.addEventListener("change", show);
  show();
}
document.querySelector("[data-case] [aria-invalid]")?.focus();

for (const button of document.querySelectorAll("[data-copied]")) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    const code = button.previousElementSibling;
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = button.dataset.copied;
      setTimeout(() => (button.textContent = label), 2000);
    } catch {
      getSelection().selectAllChildren(code); // without the clipboard, the reader can still copy by hand
    }
  });
}

for (const form of document.querySelectorAll("[data-grid]")) {
  const cells = [...form.querySelectorAll("[data-saved]")];
  const textOf = (cell) => (cell.type === "checkbox" ? String(cell.checked) : cell.value.trim());
  const handDown = (parent) => {
    for (const heir of cells.filter((cell) => cell.dataset.follows === parent.name)) {
      if (heir.type === "checkbox") heir.checked = parent.checked;
      else heir.value = parent.value;
      handDown(heir);
    }
  };
  const mark = () => {
    const unsaved = cells.filter((cell) => cell.closest("td").classList.toggle("unsaved", textOf(cell) !== cell.dataset.saved)).length;
    for (const part of form.querySelectorAll("[data-unsaved]")) part.hidden = !unsaved;
    form.querySelector("[data-unsaved] .badge").textContent = unsaved;
  };
  form.addEventListener("input", ({ target }) => {
    delete target.dataset.follows;
    handDown(target);
    mark();
  });
  mark();
}

document.querySelector(".pages [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
