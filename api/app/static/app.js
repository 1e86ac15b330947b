// What Shiny lacks: plain sliders, picking a name, dropping anywhere, and a limit on a file's size.
const byId = (id) => document.getElementById(id);
let sliding;

function setLc(length) {
  choose(byId("lc"), Math.round(length));
}

function clearUpload() {
  byId("upload").value = document.querySelector("#drop input[type=text]").value = "";
  byId("upload_progress").style.visibility = "hidden";
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "lc_slider") setLc(target.valueAsNumber);
  if (target.id === "example" && target.value) clearUpload();
});

document.addEventListener("input", ({ target }) => {
  const slider = byId("lc_slider");
  if (target.id === "lc" && slider) slider.value = Number(target.value) || slider.min;
});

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
  }
});

// These capture, so that they come before Shiny's own.
document.addEventListener("change", (event) => {
  const file = event.target.id === "upload" && event.target.files[0];
  if (!file || file.size <= Number(byId("drop").dataset.most)) return;
  event.stopPropagation();
  clearUpload();
  Shiny.setInputValue("too_large", [file.name, file.size], { priority: "event" });
}, true);

document.addEventListener("dragover", (event) => event.preventDefault());

document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const one = new DataTransfer();
  one.items.add(event.dataTransfer.files[0]);
  event.stopPropagation();
  const field = byId(event.target.closest?.("#reference_sample") ? "reference_upload" : "upload");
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
