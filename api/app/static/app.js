// What Shiny lacks: a slider on the histogram, dropping anywhere, and a limit on a file's size.
const byId = (id) => document.getElementById(id);

function setLc(length) {
  byId("lc").value = Math.round(length);
  byId("lc").dispatchEvent(new Event("change", { bubbles: true }));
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
  byId("upload").files = one.files;
  byId("upload").dispatchEvent(new Event("change", { bubbles: true }));
  document.querySelector(".shiny-file-input-active")?.classList.remove("shiny-file-input-active", "shiny-file-input-over");
}, true);

$(document).on("shiny:disconnected", () => {
  const note = Object.assign(document.createElement("p"), { className: "message", id: "stopped" });
  note.textContent = "lengthwise has stopped. Start it again, and open the address that it prints.";
  document.body.prepend(note);
  scrollTo(0, 0);
});
