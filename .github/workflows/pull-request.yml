name: Pull request
on: pull_request
permissions:
  contents: read

jobs:
  review:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: make test
      - run: make book ARGS=--require-real
      - run: make pages
      - name: Put the estimates that moved in the summary
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          git archive "$BASE" book/results | tar -x -C "$RUNNER_TEMP"
          .venv/bin/severity diff "$RUNNER_TEMP/book/results" _build/results >> "$GITHUB_STEP_SUMMARY" || [ $? -eq 1 ]
      - uses: actions/upload-artifact@v7
        with:
          name: book
          path: _build/html
      - name: Check that book/results is current
        run: make diff
