root: README
entries:
  - file: docs/tutorial
    title: Tutorial
  - file: docs/guides
    subtrees:
      - caption: Life history
        entries:
          - file: docs/priors
          - file: docs/local
          - file: docs/growth
          - file: docs/refit
          - file: docs/exports
      - caption: Stock status
        entries:
          - file: docs/assessment
          - file: docs/lengths
          - file: docs/history
          - file: docs/own-model
          - file: docs/batch
          - file: docs/places
          - file: docs/app
          - file: docs/surveys
      - caption: Advice
        entries:
          - file: docs/management
          - file: docs/report
          - file: docs/rules
  - file: notebooks/README
    entries:
      - glob: notebooks/[0-9]*
  - file: docs/model
    title: Model
  - file: docs/validation
    entries:
      - file: docs/checks
      - file: docs/benchmarks
  - file: docs/reference
    entries:
      - file: docs/api
      - file: docs/glossary
      - file: docs/changelog
      - file: data/posteriors/README
      - file: docs/contributing
        entries:
          - file: tests/fixtures/README
