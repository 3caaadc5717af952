// Makes a link save a page's source or a figure, where a browser would show it instead.
// From disk, browsers ignore `download` on a link to a file, and let a page load only scripts.
// So each has a script beside it, which calls `saveFile` with its name and content.
"use strict";

function saveFile(name, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a.btn-download-source-button, a.vector");
  if (!link || link.href.startsWith("data:")) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${link.href}.js`;
  script.onerror = () => location.assign(link.href); // a plain `jupyter-book build` writes none
  document.head.append(script);
});
