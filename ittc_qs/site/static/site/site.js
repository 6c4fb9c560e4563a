// Small behaviours that any page can ask for with a data attribute.
"use strict";

// <button data-copy="ID"> copies that field's value.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const field = document.getElementById(button.dataset.copy);
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Press Ctrl+C"; // browsers lend the clipboard only to HTTPS and localhost
  }
});

// <form data-confirm="Question?"> asks before it is sent.
document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

document.querySelector(".menu-button")?.addEventListener("click", ({ currentTarget: button }) => {
  button.setAttribute("aria-expanded", button.closest(".masthead").classList.toggle("open"));
});

// A form that comes back with errors starts at the first of them.
document.querySelector('[aria-invalid="true"]')?.focus();

// When a session has ended, the sign-in page must not be swapped into a corner of this one.
document.addEventListener("htmx:beforeSwap", (event) => {
  if (new URL(event.detail.xhr.responseURL).pathname === "/sign-in/") {
    event.preventDefault();
    window.location.assign(`/sign-in/?next=${encodeURIComponent(window.location.pathname)}`);
  }
});
