name: Pull request
on: pull_request
permissions:
  contents: read

jobs:
  review:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make test
      - run: make book ARGS=--require-real
      - name: Put the estimates that moved in the summary
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          git archive "$BASE" book/results | tar -x -C "$RUNNER_TEMP"
          .venv/bin/severity diff "$RUNNER_TEMP/book/results" _build/results >> "$GITHUB_STEP_SUMMARY" || [ $? -eq 1 ]
      - uses: actions/upload-artifact@v4
        with:
          name: book
          path: _build/html
      - name: Check that book/results is current
        run: make diff
