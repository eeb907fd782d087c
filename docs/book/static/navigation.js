// Two corrections to the theme's ways of finding a place in the book.
"use strict";

// On a phone, the contents are a drawer that covers the page. Close it when a section is chosen.
for (const drawer of document.querySelectorAll("dialog[id$=sidebar-modal]")) {
  drawer.addEventListener("click", (event) => {
    if (event.target.closest("a[href]")) {
      drawer.close();
    }
  });
}

// On the search page, a heading that holds the whole query outranks one that holds a word of it.
if (window.Scorer) {
  Scorer.score = ([, , , , score, , kind]) => (kind === "title" ? score + Scorer.title : score);
}
