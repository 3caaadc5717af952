format: jb-book
root: chapters/00_verdict
parts:
  - caption: After a community test
    chapters:
      - file: chapters/08_linkage
      - file: chapters/09_shares
      - file: chapters/10_descriptives
      - file: chapters/11_cox
      - file: chapters/12_ipw
      - file: chapters/13_misclassification
      - file: chapters/14_sensitivity
  - caption: Areas and hospitals
    chapters:
      - file: chapters/20_population
      - file: chapters/21_fixed_lag
      - file: chapters/22_convolution
      - file: chapters/23_split
      - file: chapters/25_hospital
  - caption: How far to trust it
    chapters:
      - file: chapters/27_how_sure
      - file: chapters/30_triangulation
      - file: chapters/31_calibration
      - file: chapters/32_verdict_scores
      - file: chapters/33_track_record
      - file: chapters/34_record_scores
  - caption: Alpha and the papers
    chapters:
      - file: chapters/40_real_counts
      - file: chapters/41_published_risks
      - file: chapters/42_sequencing
      - file: chapters/43_later_data
      - file: chapters/44_divine
      - file: chapters/45_papers
      - file: chapters/46_scorecard
  - caption: Writing it up
    chapters:
      - file: chapters/50_paper
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/bibliography
