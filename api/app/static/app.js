// What Shiny lacks: plain sliders, picking a name, dropping anywhere, a limit on a file's size,
// and bringing a question or a field into view.
const byId = (id) => document.getElementById(id);
let sliding;

function setLc(length) {
  choose(byId("lc"), Math.round(length));
}

function showValue(slider, value) {
  const shown = slider.parentElement.querySelector("output");
  shown.value = value ? Math.round(value) + shown.dataset.unit : "none";
}

function emptyBox({ name }) {
  byId(name).value = byId(name).closest(".upload").querySelector("input[type=text]").value = "";
  byId(`${name}_progress`).style.visibility = "hidden";
}

Shiny.addCustomMessageHandler("empty_box", emptyBox);

function bringIntoView(element, block) {
  element.closest("details")?.setAttribute("open", "");
  element.scrollIntoView({ block });
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "lc_slider") setLc(target.valueAsNumber);
  if (target.id === "example" && target.value) emptyBox({ name: "upload" });
});

function followLc() {
  const slider = byId("lc_slider");
  if (!slider) return;
  const typed = byId("lc").value;
  const length = parseFloat(typed) * (/cm/i.test(typed) ? 10 : /in/i.test(typed) ? 25.4 : 1);
  slider.value = length || slider.min;
  showValue(slider, length);
}

$(document).on("input change", "#lc", followLc);

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") showValue(target, target.valueAsNumber);
});

// A question is drawn first, and its choices a moment later.
$(document).on("shiny:value", "#understanding, #file_fields", () => setTimeout(() => {
  const question = document.querySelector("#understanding .message");
  if (!question) return;
  if (byId("asked")) bringIntoView(byId("asked"), "nearest");
  bringIntoView(question, "nearest");
}, 100));

document.addEventListener("click", ({ target, clientX }) => {
  const slider = byId("lc_slider");
  if (!slider || !target.closest("#histogram svg")) return;
  const bars = document.querySelector("#histogram .filled").getBoundingClientRect();
  slider.value = Number(slider.min) + ((clientX - bars.left) / bars.width) * (slider.max - slider.min);
  setLc(slider.valueAsNumber);
});

document.addEventListener("input", ({ target }) => {
  if (!target.closest("#what_if")) return;
  const [size, cut] = ["what_if_size", "what_if_cut"].map((id) => byId(id).valueAsNumber);
  const stock = byId("what_if").dataset.stock;
  clearTimeout(sliding);
  sliding = setTimeout(() => Shiny.setInputValue("what_if", { stock, size, cut }), 80);
});

function choose(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("change", { bubbles: true }));
}

document.addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches(".match")) choose(target.closest(".naming").querySelector("input"), target.dataset.name);
  if (target.matches("#overview a")) {
    event.preventDefault();
    choose(byId("species"), target.textContent);
    bringIntoView(byId("answer"), "start");
  }
  if (target.matches(".goes-to")) {
    event.preventDefault();
    const goal = byId(target.hash.slice(1));
    if (!goal) return;
    bringIntoView(goal, target.closest("#brief") ? "start" : "center");
    goal.focus({ preventScroll: true });
  }
});

// These capture, so that they come before Shiny's own.
document.addEventListener("change", (event) => {
  const { id, files } = event.target;
  const file = files?.[0];
  if (!file || file.size <= Number(event.target.closest(".upload").dataset.most)) return;
  event.stopPropagation();
  emptyBox({ name: id });
  Shiny.setInputValue(`${id}_too_large`, [file.name, file.size], { priority: "event" });
}, true);

document.addEventListener("dragover", (event) => event.preventDefault());

document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const one = new DataTransfer();
  one.items.add(event.dataTransfer.files[0]);
  event.stopPropagation();
  const isReference = event.target.closest?.("#reference_sample") && document.querySelector("#upload_remove");
  const field = byId(isReference ? "reference_upload" : "upload");
  field.files = one.files;
  field.dispatchEvent(new Event("change", { bubbles: true }));
  document.querySelector(".shiny-file-input-active")?.classList.remove("shiny-file-input-active", "shiny-file-input-over");
}, true);

$(document).on("shiny:disconnected", () => {
  const note = Object.assign(document.createElement("p"), { className: "message", id: "stopped" });
  note.textContent = "lengthwise has stopped. Start it again, and open the address that it prints.";
  document.body.prepend(note);
  scrollTo(0, 0);
});
