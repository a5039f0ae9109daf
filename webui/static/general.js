// Shows only the settings that the chosen quantitation uses. Without this script, all of them show.

const form = document.getElementById("editor");
const quantitation = form.elements.namedItem("quantitation");

function show() {
  for (const part of form.querySelectorAll("[data-with]")) {
    part.hidden = !part.dataset.with.split(" ").includes(quantitation.value);
  }
}

quantitation.addEventListener("change", show);
show();

// Enter presses a form's first button, which is "Add". In the last card it should save, and in between do nothing.
form.addEventListener("keydown", (event) => {
  const card = event.target.closest(".card[id]");
  if (event.key !== "Enter" || event.target.tagName !== "INPUT" || !card) return;
  event.preventDefault();
  card.querySelector("[name=save]")?.click();
});
