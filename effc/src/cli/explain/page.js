const parts = [...document.querySelectorAll("[data-phrases]")];
const phrasesOf = (part) => part.dataset.phrases.split(" ");

function choose(part) {
  const chosen = part ? phrasesOf(part) : [];
  for (const other of parts) {
    other.classList.toggle("chosen", phrasesOf(other).some((phrase) => chosen.includes(phrase)));
  }
  for (const pane of document.querySelectorAll("pre, footer")) {
    const first = pane.querySelector(".chosen");
    if (first && !pane.contains(part)) {
      pane.scrollTop += first.getBoundingClientRect().top - pane.getBoundingClientRect().top - 28;
    }
  }
}

document.addEventListener("click", (event) => choose(event.target.closest("[data-phrases]")));

const tip = document.getElementById("tip");
document.addEventListener("wheel", () => (tip.hidden = true));
document.addEventListener("mouseover", (event) => {
  const name = event.target.closest("[data-type]");
  tip.hidden = !name;
  if (!name) return;
  tip.textContent = `${name.textContent} : ${name.dataset.type}`;
  tip.style.left = "0";
  const box = name.getBoundingClientRect();
  tip.style.left = `${Math.max(0, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${box.bottom + 4}px`;
});
