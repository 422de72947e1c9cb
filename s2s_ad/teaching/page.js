// Steps through rows that are all in the page already. It works out no derivative.
"use strict";
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const one = (selector) => document.querySelector(selector);
  const svg = one("#graph svg");
  const LEGIBLE = 0.6; // the smallest text in the graph, against that of the page
  const slider = one("#position");
  const steps = all("tbody.step").map((row) => ({
    row,
    ...row.dataset,
    sweep: row.closest("table").dataset.sweep,
    visit: row.dataset.visit?.split(" ") ?? [],
  }));
  const nodes = all("#graph .node").map((group) => {
    const texts = all("text", group).slice(1);
    const box = group.getBBox();
    const own = steps.filter((step) => step.node === group.id);
    const fields = ["value", "derivative"].filter((f) => own.some((step) => step[f]));
    for (const text of texts) {
      text.setAttribute("text-anchor", "middle");
      text.setAttribute("x", box.x + box.width / 2);
    }
    group.addEventListener("click", () => {
      const later = own.find((step) => steps.indexOf(step) >= position) ?? own[0];
      if (later) go(steps.indexOf(later) + 1);
    });
    return { group, texts, fields, own };
  });
  steps.forEach((step, index) => (step.number = index + 1));
  let position = 0;

  // Whether two rows are in different iterations of one loop.
  function apart(a, b) {
    const fork = a.findIndex((part, i) => part !== b[i]);
    return fork >= 0 && a[fork].split(":")[0] === b[fork]?.split(":")[0];
  }

  // A node shows the iteration or call that the sweep is in, or else the last one.
  function shownOn(node, field, visit) {
    const seen = node.own.filter((s) => s.number <= position && s[field] && !apart(s.visit, visit));
    const within = seen.filter((s) => s.visit.every((part, i) => part === visit[i]));
    const nearest = within.sort((a, b) => b.visit.length - a.visit.length)[0];
    const last = seen[0]?.sweep === "reverse" ? seen[0] : seen.at(-1);
    return (nearest ?? last)?.[field] ?? "";
  }

  // Not scrollIntoView, which would also scroll a notebook around the page.
  function reveal(elements) {
    if (!elements.length) return;
    const pane = elements[0].closest(".pane");
    const frame = pane.getBoundingClientRect();
    const first = elements[0].getBoundingClientRect();
    const bottom = elements.at(-1).getBoundingClientRect().bottom;
    const margin = frame.height / 8;
    if (first.top < frame.top + margin || bottom > frame.bottom - margin) {
      const above = Math.max((frame.height - (bottom - first.top)) / 2, margin);
      pane.scrollTop += first.top - frame.top - above;
    }
    if (pane.contains(svg) && (first.left < frame.left || first.right > frame.right)) {
      pane.scrollLeft += first.left - frame.left - (frame.width - first.width) / 2;
    }
  }

  function mark(name, elements) {
    all(`.${name}`).forEach((element) => element.classList.remove(name));
    elements.forEach((element) => element.classList.add(name));
  }

  const linesOf = (pane, line) => all(`${pane} .line[data-line="${line}"]`);

  function go(wanted) {
    position = Math.max(0, Math.min(steps.length, wanted));
    const step = steps[position - 1];
    const visit = step?.visit ?? [];
    steps.forEach((each) => each.row.classList.toggle("ahead", each.number > position));
    for (const node of nodes) {
      const reached = node.own.some((s) => s.number <= position && !apart(s.visit, visit));
      node.group.classList.toggle("ahead", !reached);
      node.fields.forEach((f, i) => (node.texts[i].textContent = shownOn(node, f, visit)));
    }
    document.body.classList.toggle("finished", position === steps.length);
    const groups = step
      ? [
          [step.row],
          linesOf("#source", step.line),
          linesOf("#generated", step.line).filter((line) => line.dataset.sweep === step.sweep),
          all(`#${step.node}`),
        ]
      : [];
    mark("now", [...groups.flat(), ...(step ? all(`.edge[id$="_${step.node}"]`) : [])]);
    groups.forEach(reveal);
    if (position === steps.length) reveal([step?.row, one("#notes h3")].filter(Boolean));
    if (!step) all(".pane").forEach((pane) => (pane.scrollTop = 0));

    const sweep = steps.filter((each) => each.sweep === step?.sweep);
    const reversing = step?.sweep === "reverse";
    one("#status").textContent = step
      ? `${reversing ? "Reverse" : "Forward"} sweep: ${sweep.indexOf(step) + 1} of ${sweep.length}`
      : "Press → to step";
    one("#status").classList.toggle("reverse", reversing);
    document.body.classList.toggle("reversing", reversing);
    slider.value = position;
    for (const id of ["first", "back"]) one(`#${id}`).ariaDisabled = position === 0;
    for (const id of ["next", "last"]) one(`#${id}`).ariaDisabled = position === steps.length;
  }

  // A large graph stays legible and follows the sweep, unless all of it is asked for.
  function scaleGraph() {
    if (!svg) return;
    const pane = svg.parentElement;
    const { width, height } = svg.viewBox.baseVal;
    const natural = parseFloat(getComputedStyle(document.documentElement).fontSize) / 15;
    one("main").classList.remove("tall");
    one("main").classList.toggle("tall", pane.offsetHeight / height < 0.75 * natural);
    const fits = 0.97 * Math.min(pane.offsetWidth / width, pane.offsetHeight / height);
    const whole = one("#fit").ariaPressed === "true" || fits >= LEGIBLE * natural;
    const scale = whole ? Math.min(fits, 1.3 * natural) : 0.8 * natural;
    svg.style.width = `${width * scale}px`;
    svg.style.height = `${height * scale}px`;
    one("#fit").style.visibility = fits < LEGIBLE * natural ? "visible" : "hidden";
    reveal(all(".node.now"));
  }

  function toggleFit() {
    const whole = one("#fit").ariaPressed !== "true";
    one("#fit").ariaPressed = whole;
    one("#fit").textContent = whole ? "Follow the step" : "Show all";
    scaleGraph();
  }

  const actions = {
    first: () => go(0),
    back: () => go(position - 1),
    next: () => go(position + 1),
    last: () => go(steps.length),
    fit: toggleFit,
  };
  // Page Up and Page Down are what a presenter's clicker sends.
  const keys = {
    Home: "first", ArrowLeft: "back", PageUp: "back",
    ArrowRight: "next", PageDown: "next", " ": "next", End: "last", f: "fit",
  };
  for (const [id, action] of Object.entries(actions)) one(`#${id}`).addEventListener("click", action);
  document.addEventListener("keydown", (event) => {
    const presses = event.key === " " && event.target.matches("button");
    if (event.key in keys && !presses && !(event.altKey || event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      actions[keys[event.key]]();
    }
  });
  slider.max = steps.length;
  slider.addEventListener("input", () => go(Number(slider.value)));
  steps.forEach((step) => step.row.addEventListener("click", () => go(step.number)));
  for (const element of all("[data-line]")) {
    const { line } = element.dataset;
    element.addEventListener("mouseenter", () => mark("linked", all(`main [data-line="${line}"]`)));
    element.addEventListener("mouseleave", () => mark("linked", []));
    if (!element.matches(".step")) {
      element.addEventListener("click", () => {
        for (const pane of ["#source", "#generated"]) reveal(linesOf(pane, line));
      });
    }
  }
  window.addEventListener("resize", scaleGraph);

  document.body.classList.add("live");
  scaleGraph();
  go(document.body.dataset.start === "end" ? steps.length : 0);
})();
