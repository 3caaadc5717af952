title: Is the new variant more severe?
author: The variant-severity contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, .pytest_cache, _build, "chapters/*.py", "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

# `severity build` executes the chapters itself. This is for a plain `jupyter-book build .`.
execute:
  execute_notebooks: force
  timeout: -1
  stderr_output: remove

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

launch_buttons:
  notebook_interface: ""
  binderhub_url: ""
  colab_url: ""

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's list without Thebe, whose script fails in the browser, and with a copy of
    # MathJax, so that no page needs a network.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx-mathjax-offline
    html_context:
      default_mode: auto
    html_theme_options:
      navbar_persistent: []
    bibtex_reference_style: author_year
    bibtex_default_style: plain  # in order of author; citations.css hides its numbers
    html_static_path: [book/_static]
    html_css_files: [book.css, citations.css]
    html_js_files: [download.js, folds.js]
    templates_path: [book/_templates]
    html_favicon: book/_static/favicon.svg
    nb_execution_raise_on_error: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
