// Searches the pages' own text, in which a term such as "E-value" or "B.1.1.7" is a run of words.
// Sphinx's index has no word order, and its search lets a page lack any word under three letters.
// It also fetches each excerpt, which fails from disk. Its stemmer, titles and form still serve.
"use strict";

(() => {
  const WORD = /\\[a-z]+(?=\{)|[\p{Letter}\p{Number}]+/gu;
  const EXCERPT = 120; // characters on each side of a match
  const stemmer = new Stemmer();

  /** The words of a text, without TeX's commands, so that `p_\mathrm{VOC}` reads as "p VOC". */
  function wordsOf(text) {
    return [...text.matchAll(WORD)]
      .filter((found) => !found[0].startsWith("\\"))
      .map((found) => {
        const word = found[0].toLowerCase();
        return { word, stem: stemmer.stemWord(word), at: found.index, end: found.index + word.length };
      });
  }

  const sameWord = (found, wanted) => found.stem === wanted.stem;
  const sameStart = (found, wanted) => found.word.startsWith(wanted.word);

  /** Where the term's words stand in a row. `lastMatches` judges the last of them. */
  function places(term, words, lastMatches) {
    const matches = (found, n) => (n === term.length - 1 ? lastMatches : sameWord)(found, term[n]);
    return words.flatMap((first, start) => {
      const fits = term.every((_, n) => words[start + n] && matches(words[start + n], n));
      return fits ? [{ at: first.at, end: words[start + term.length - 1].end }] : [];
    });
  }

  /** Each part of a page, with the places of each term in it. */
  function partsOf(name, terms, lastMatches) {
    return PAGE_TEXTS[name].map(([id, text]) => {
      const words = wordsOf(text);
      return { id, text, found: terms.map((term) => places(term, words, lastMatches)) };
    });
  }

  /** The pages that have every term: first those with one in the title, then by how often. */
  function pagesWith(terms, lastMatches) {
    const { docnames, titles } = Search._index;
    return docnames
      .map((name, n) => {
        const parts = partsOf(name, terms, lastMatches);
        const counts = terms.map((_, t) => parts.flatMap((part) => part.found[t]).length);
        const inTitle = terms.filter((term) => places(term, wordsOf(titles[n]), lastMatches).length);
        const count = counts.includes(0) ? 0 : counts.reduce((a, b) => a + b, 0);
        return { name, title: titles[n], parts, count, inTitle: inTitle.length };
      })
      .filter((page) => page.count)
      .sort((a, b) => b.inTitle - a.inTitle || b.count - a.count);
  }

  /** The fragment of the page's entry for the query, if it defines it as the glossary does. */
  function definition(page, query) {
    const { docnames, indexentries } = Search._index;
    const entries = Object.hasOwn(indexentries, query) ? indexentries[query] : [];
    const entry = entries.find(([n]) => docnames[n] === page.name);
    return entry ? `#${entry[1]}` : "";
  }

  /** A result, which leads to the first part of the page with the most terms. */
  function show(page, query) {
    const termsIn = (part) => part.found.filter((each) => each.length).length;
    const { id, text, found } = page.parts.toSorted((a, b) => termsIn(b) - termsIn(a))[0];
    const asWritten = [...new Set(found.flat().map(({ at, end }) => text.slice(at, end).toLowerCase()))];
    const item = Search.output.appendChild(document.createElement("li"));
    const link = item.appendChild(document.createElement("a"));
    const highlight = encodeURIComponent(asWritten.join(" "));
    link.href = `${page.name}.html?highlight=${highlight}${definition(page, query) || `#${id}`}`;
    link.innerHTML = page.title; // Sphinx has escaped it
    const excerpt = item.appendChild(document.createElement("p"));
    const { at } = found.flat()[0];
    excerpt.className = "context";
    excerpt.textContent = `…${text.slice(Math.max(at - EXCERPT, 0), at + EXCERPT)}…`;
    asWritten.forEach((term) => _highlightText(excerpt, term, "highlighted"));
  }

  Search.query = (text) => {
    const query = text.trim().toLowerCase();
    const typed = query.split(/\s+/).filter((term) => term && !stopwords.includes(term));
    const terms = typed.map(wordsOf).filter((term) => term.length);
    const whole = pagesWith(terms, sameWord);
    const pages = whole.length ? whole : pagesWith(terms, sameStart);
    pages.forEach((page) => show(page, query));
    _finishSearch(pages.length);
  };
})();
