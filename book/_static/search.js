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
        return { word, stem: stemmer.stemWord(word), at: found.index };
      });
  }

  const sameWord = (found, wanted) => found.stem === wanted.stem;
  const sameStart = (found, wanted) => found.word.startsWith(wanted.word);

  /** Where the term's words stand in a row. `lastMatches` judges the last of them. */
  function places(term, words, lastMatches) {
    const matches = (found, n) => (n === term.length - 1 ? lastMatches : sameWord)(found, term[n]);
    return words
      .filter((_, start) => term.every((_, n) => words[start + n] && matches(words[start + n], n)))
      .map((word) => word.at);
  }

  /** The pages that have every term: first those with one in the title, then by how often. */
  function pagesWith(terms, lastMatches) {
    const { docnames, titles } = Search._index;
    return docnames
      .map((name, n) => {
        const [words, titleWords] = [wordsOf(PAGE_TEXTS[name]), wordsOf(titles[n])];
        const found = terms.map((term) => places(term, words, lastMatches));
        const inTitle = terms.filter((term) => places(term, titleWords, lastMatches).length).length;
        return { name, title: titles[n], found, inTitle };
      })
      .filter((page) => page.found.length && page.found.every((each) => each.length))
      .sort((a, b) => b.inTitle - a.inTitle || b.found.flat().length - a.found.flat().length);
  }

  /** The fragment of the page's entry for the query, if it defines it as the glossary does. */
  function definition(page, query) {
    const { docnames, indexentries } = Search._index;
    const entries = Object.hasOwn(indexentries, query) ? indexentries[query] : [];
    const entry = entries.find(([n]) => docnames[n] === page.name);
    return entry ? `#${entry[1]}` : "";
  }

  function show(page, query, typed) {
    const item = Search.output.appendChild(document.createElement("li"));
    const link = item.appendChild(document.createElement("a"));
    link.href = `${page.name}.html${definition(page, query)}`;
    link.innerHTML = page.title; // Sphinx has escaped it
    const excerpt = item.appendChild(document.createElement("p"));
    const at = page.found[0][0];
    excerpt.className = "context";
    excerpt.textContent = `…${PAGE_TEXTS[page.name].slice(Math.max(at - EXCERPT, 0), at + EXCERPT)}…`;
    typed.forEach((term) => _highlightText(excerpt, term, "highlighted"));
  }

  Search.query = (text) => {
    const query = text.trim().toLowerCase();
    const typed = query.split(/\s+/).filter((term) => term && !stopwords.includes(term));
    const terms = typed.map(wordsOf).filter((term) => term.length);
    const whole = pagesWith(terms, sameWord);
    const pages = whole.length ? whole : pagesWith(terms, sameStart);
    localStorage.setItem("sphinx_highlight_terms", typed.join(" "));
    pages.forEach((page) => show(page, query, typed));
    _finishSearch(pages.length);
  };
})();
