// Shows what a reader came for, in whatever fold or tab it is, and opens every fold for printing.
"use strict";

(() => {
  function reveal(element) {
    for (let holder = element; holder; holder = holder.parentElement) {
      if (holder.matches("details")) holder.open = true;
      if (holder.matches(".sd-tab-content")) holder.previousElementSibling.control.checked = true;
    }
    element.scrollIntoView({ block: element.matches("section") ? "start" : "center", behavior: "instant" });
  }

  /** Go to a search's first match under the linked heading, or else to the linked place. */
  function arrive() {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    const matches = [...(target?.querySelectorAll(".highlighted") ?? [])];
    const place = matches.find((match) => !match.closest(".cell_input")) ?? target;
    if (place) reveal(place);
  }

  // Sphinx would highlight these, but takes every page of this theme for the search page.
  addEventListener("load", () => {
    const terms = new URLSearchParams(location.search).get("highlight")?.match(/\S+/g) ?? [];
    terms.forEach((term) => _highlightText(document.querySelector("article"), term, "highlighted"));
    arrive();
  });
  addEventListener("hashchange", arrive);

  let opened = [];
  addEventListener("beforeprint", () => {
    const folds = document.querySelectorAll("article details:not([open], .hide)");
    opened = [...folds].filter((fold) => !fold.closest(".briefing")); // which is kept short
    opened.forEach((fold) => (fold.open = true));
  });
  addEventListener("afterprint", () => opened.forEach((fold) => (fold.open = false)));
})();
