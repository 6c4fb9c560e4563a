// In a form, draws the record with its window, and keeps the handles and the key `window` in step.
import { addHandles } from "../window.js";
import { ask, control, debounced, element, form, setValue } from "./form.js";

const target = document.getElementById("window-chart");
const menu = control("keys.window");
const typed = menu.options[menu.length - 1].value;
const boxes = [0, 1].map((end) => control(`keys.window.${typed}.${end}`));
const source = () => ["keys.data.file", "keys.data.values"].map((name) => new FormData(form).get(name)).join();
let drawnFrom = source();
let dragging = false;
let moves = 0;

async function redraw() {
  target.setAttribute("aria-busy", "true");
  const movesBefore = moves;
  try {
    const html = await ask(target, target.dataset.url, new URLSearchParams(new FormData(form)));
    if (html === null) return;
    // This chart would undo a drag that was made meanwhile, or take a handle from under the pointer.
    if (moves !== movesBefore || target.querySelector(".window-area :active")) return redrawSoon();
    target.innerHTML = html;
    document.dispatchEvent(new Event("htmx:afterSettle")); // the site's signal to draw new charts
  } catch (error) {
    target.replaceChildren(element("p", { className: "notice error" }, error.message));
  }
  target.removeAttribute("aria-busy");
}
const redrawLater = debounced(redraw, 150);
function redrawSoon() {
  target.setAttribute("aria-busy", "true");
  redrawLater();
}

target.addEventListener("chart:drawn", (event) => addHandles(event.target, event.detail.view));

target.addEventListener("window:moved", ({ detail }) => {
  dragging = true;
  moves += 1;
  setValue(menu.id, typed);
  boxes.forEach((box, end) => setValue(box.id, detail[end]));
  dragging = false;
  target.querySelector("figcaption span").textContent = `The window is ${detail[0]} to ${detail[1]}.`;
});

form.addEventListener("change", ({ target: changed }) => {
  if (dragging || !changed.name?.startsWith("keys.") || changed.name === "keys.title") return;
  if (changed === menu && menu.value === typed) {
    // The figures start from the window in view.
    const handles = target.querySelectorAll(".window-handle");
    handles.forEach((handle, end) => (boxes[end].value ||= handle.getAttribute("aria-valuenow")));
  }
  redrawSoon();
});

form.addEventListener("editor:table", () => {
  // A window in one record means nothing in the next, unless it was waiting for this very file.
  if (source() !== drawnFrom && target.querySelector("figure") && menu.value === typed) {
    for (const box of boxes) box.value = "";
    setValue(menu.id, menu.options[0].value);
  }
  drawnFrom = source();
  redrawSoon();
});

menu.closest(".either").before(target);
redraw();
