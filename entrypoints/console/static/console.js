// Every page works without this file. It adds shortcuts, and keeps progress up to date.
"use strict";

const all = (selector) => [...document.querySelectorAll(selector)];

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.querySelector("[role=search] input")?.select();
  }
  if (event.key === "Enter" && event.target.dataset?.enter) {
    event.preventDefault();
    event.target.form.querySelector(`[value=${event.target.dataset.enter}]`).click();
  }
});

function followTicks(master) {
  const boxes = all(`[name=${master.dataset.all}]`);
  const show = () => {
    const ticked = boxes.filter((box) => box.checked);
    const offered = new Set(ticked.flatMap((box) => box.dataset.offers.split(" ")));
    master.checked = ticked.length === boxes.length;
    master.indeterminate = ticked.length > 0 && !master.checked;
    all("[data-ticked]")[0].textContent = ticked.length ? `${ticked.length} ticked` : "Tick all";
    all("[data-needs]").forEach((button) => (button.disabled = !offered.has(button.dataset.needs)));
  };
  master.addEventListener("change", () => boxes.forEach((box) => (box.checked = master.checked)));
  master.form.addEventListener("change", show);
  master.parentElement.hidden = false;
  show();
}

async function followRun(live) {
  try {
    const text = await (await fetch(location.href)).text();
    const next = new DOMParser().parseFromString(text, "text/html").querySelector("[data-live]");
    if (!next) return location.reload();
    live.replaceChildren(...next.childNodes);
  } catch {
    // The server is away for now.
  }
  setTimeout(followRun, 700, live);
}

function numberLines(editor) {
  const [gutter, area] = editor.children;
  const marks = all("[data-line]");
  const draw = () => {
    gutter.replaceChildren(
      ...area.value.split("\n").map((_, place) => {
        const number = document.createElement("div");
        number.textContent = place + 1;
        number.className = marks.find((mark) => +mark.dataset.line === place + 1)?.dataset.tone ?? "";
        return number;
      }),
    );
    gutter.scrollTop = area.scrollTop;
  };
  const select = (line) => {
    const lines = area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    area.focus();
    area.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    area.scrollTop = ((line - 6) * area.scrollHeight) / lines.length;
  };
  area.addEventListener("input", draw);
  area.addEventListener("scroll", () => (gutter.scrollTop = area.scrollTop));
  for (const mark of marks) {
    mark.addEventListener("click", (event) => {
      event.preventDefault();
      select(+mark.dataset.line);
    });
  }
  for (const button of all("[data-asks]")) {
    button.addEventListener("click", (event) => {
      const isEdited = area.value !== area.defaultValue || location.hash;
      if (isEdited && !confirm(button.dataset.asks)) event.preventDefault();
    });
  }
  draw();
}

function takeDrops(zone) {
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length || event.target.name === "tariffs") return;
    event.preventDefault();
    zone.control.files = event.dataTransfer.files;
    zone.control.form.querySelector("[value=compare]").click();
  });
}

all("[data-all]").forEach(followTicks);
all("[data-live]").forEach((live) => setTimeout(followRun, 300, live));
all(".editor").forEach(numberLines);
all(".drop").forEach(takeDrops);
