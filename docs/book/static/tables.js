// Make every table fit the page. A table that is too wide is first set in smaller type. If that is
// not enough, or leaves sentences in a narrow column, its rows are stacked as cards, in which each
// cell stands under its column's name. book.css has the two looks.
"use strict";

/** Give each cell a copy of its column's heading, which shows only in a stacked table. */
function labelCells(table) {
  const headings = table.tHead?.rows[0].cells ?? [];
  for (const cell of table.querySelectorAll("tbody td")) {
    const heading = headings[cell.cellIndex];
    if (heading && !cell.querySelector(".column-name")) {
      const label = document.createElement("div");
      label.className = "column-name";
      label.append(...heading.cloneNode(true).childNodes);
      cell.prepend(label);
    }
  }
}

/** Let a cell such as "0.85 [0.84, 0.86]" break before its interval, and not inside it. */
function keepIntervalsWhole(table) {
  const NO_BREAK_SPACE = "\u00a0";
  const texts = document.createTreeWalker(table, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    text.data = text.data.replace(/(\[-?[\d.]+,) /g, `$1${NO_BREAK_SPACE}`);
  }
}

/** Whether a sentence is squeezed into a column that holds only a word or two on each line. */
function isCramped(table) {
  const SENTENCE = 60; // characters
  const NARROW = 170; // pixels
  const cells = [...table.querySelectorAll("tbody td")];
  return cells.some((cell) => cell.offsetWidth < NARROW && cell.innerText.length > SENTENCE);
}

function fit(table) {
  const isTooWide = () => table.offsetWidth > table.parentElement.clientWidth;
  table.classList.remove("compact", "stacked");
  if (isTooWide()) {
    table.classList.add("compact");
  }
  if (isTooWide() || isCramped(table)) {
    labelCells(table);
    table.classList.remove("compact");
    table.classList.add("stacked");
  }
}

async function keepTablesFitted() {
  await window.MathJax?.startup?.promise; // equations change the widths of their cells
  for (const table of document.querySelectorAll("article table.table")) {
    keepIntervalsWhole(table);
    fit(table);
    // The room changes when the window does, and when a folded cell is opened.
    const refit = () => requestAnimationFrame(() => fit(table));
    new ResizeObserver(refit).observe(table.parentElement);
  }
}

window.addEventListener("load", keepTablesFitted);
