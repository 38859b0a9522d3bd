// Shows the chosen portfolio. Each one's sections are ready in a <template>; no text is parsed.
"use strict";
const menu = document.getElementById("choice");
const chart = document.querySelector("[role=radiogroup]");
const slots = [...document.querySelectorAll("[data-slot]")];
const marks = [...chart.querySelectorAll("[data-choice]")];
const content = (places) => places.map((place) => [...place.childNodes]);
const sections = new Map([[menu.value, content(slots)]]);
for (const template of document.querySelectorAll("template")) {
  sections.set(template.dataset.choice, content([...template.content.children]));
}
marks.sort((a, b) => a.transform.baseVal[0].matrix.e - b.transform.baseVal[0].matrix.e);

function choose(name, focus) {
  menu.value = name;
  sections.get(name).forEach((nodes, k) => slots[k].replaceChildren(...nodes));
  for (const mark of marks) {
    const chosen = mark.dataset.choice === name;
    mark.setAttribute("aria-checked", chosen);
    mark.tabIndex = chosen ? 0 : -1;
    if (chosen && focus) mark.focus({ preventScroll: true });
  }
}

menu.addEventListener("change", () => choose(menu.value, false));

// Points can overlap, so a click takes the nearest rather than the topmost.
chart.addEventListener("click", (event) => {
  const distances = marks.map((mark) => {
    const place = mark.getScreenCTM();
    return Math.hypot(place.e - event.clientX, place.f - event.clientY);
  });
  const least = Math.min(...distances);
  const mark = least < 30 ? marks[distances.indexOf(least)] : event.target.closest("[data-choice]");
  if (mark) choose(mark.dataset.choice, true);
});

chart.addEventListener("keydown", (event) => {
  const now = marks.findIndex((mark) => mark.dataset.choice === menu.value);
  const next = {
    ArrowRight: now + 1, ArrowUp: now + 1, ArrowLeft: now - 1, ArrowDown: now - 1,
    Home: 0, End: marks.length - 1,
  }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  if (marks[next]) choose(marks[next].dataset.choice, true);
});
