format: jb-book
root: chapters/00_verdict
parts:
  - caption: The methods
    chapters:
      - file: chapters/10_descriptives
      - file: chapters/11_cox
      - file: chapters/12_ipw
      - file: chapters/13_misclassification
      - file: chapters/15_table
      - file: chapters/20_population
      - file: chapters/23_split
      - file: chapters/25_hospital
  - caption: How far to trust it
    chapters:
      - file: chapters/27_how_sure
      - file: chapters/40_papers
      - file: chapters/46_scorecard
      - file: chapters/48_calibration
  - caption: Writing it up
    chapters:
      - file: chapters/50_paper
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/bibliography
