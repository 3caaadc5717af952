// Makes the theme's button save a page's source, where a browser would show it as text.
// From disk, browsers ignore `download` on a link to a file, and let a page load only scripts.
// So each source has a script beside it, which calls `saveSource` with its name and content.
"use strict";

function saveSource(name, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("a.btn-download-source-button");
  if (!button) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${button.href}.js`;
  script.onerror = () => location.assign(button.href); // a plain `jupyter-book build` writes none
  document.head.append(script);
});
