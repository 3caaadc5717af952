repos:
  - repo: local
    hooks:
      - id: pair
        name: keep each notebook and its script in line, with no outputs
        entry: make pair
        language: system
        files: ^chapters/
        pass_filenames: false
      - id: ruff
        name: ruff
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types: [python]
