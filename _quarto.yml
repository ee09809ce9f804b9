# The sidebar is the one statement of the page order, with Quarto and without it.
# Paths start at nbs/. Every notebook is listed once; an empty section is left out.
project:
  type: website
  output-dir: _docs

website:
  title: balance_nb
  search: true
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - section: Start
        contents:
          - index.ipynb
          - tutorials/start.ipynb
          - tutorials/why_weights.ipynb

      - section: Weights
        contents:
          - methods/panel.ipynb
          - methods/weights.ipynb
          - methods/diagnostics.ipynb
          - methods/logistic.ipynb
          - methods/designs.ipynb

      - section: Metrics
        contents:
          - metrics/choosing.ipynb
          - metrics/difference.ipynb
          - metrics/standardized.ipynb
          - metrics/overlap.ipynb
          - metrics/kolmogorov.ipynb
          - metrics/levy.ipynb
          - metrics/mahalanobis.ipynb
          - metrics/cstatistic.ipynb
          - metrics/general.ipynb
          - metrics/threshold.ipynb

      - section: The report
        contents:
          - methods/balance.ipynb
          - methods/verdicts.ipynb
          - methods/refocusing.ipynb
          - tutorials/reading.ipynb
          - methods/tables.ipynb

      - section: Plots
        contents:
          - plots/index.ipynb
          - plots/heatmap.ipynb
          - plots/love.ipynb
          - plots/distributions.ipynb
          - plots/spread.ipynb
          - plots/tradeoff.ipynb
          - plots/effects.ipynb

      - section: The effect
        contents:
          - methods/msm.ipynb
          - methods/sandwich.ipynb
          - methods/cox.ipynb
          - methods/regimes.ipynb
          - methods/survival.ipynb
          - methods/bootstrap.ipynb
          - study/coverage.ipynb

      - section: Worked examples
        contents:
          - tutorials/statins.ipynb
          - tutorials/union.ipynb
          - tutorials/transplant.ipynb

      - section: Simulation study
        contents:
          - study/index.ipynb
          - study/verdict.ipynb
          - study/results.ipynb
          - study/differences.ipynb
          - study/design.ipynb
          - study/scenarios.ipynb
          - study/truth.ipynb
          - study/weightings.ipynb
          - study/pictures.ipynb
          - study/replicate.ipynb
          - study/regression.ipynb
          - study/running.ipynb

      - section: Extensions
        contents:
          - extensions/second_order.ipynb
          - extensions/variance_ratio.ipynb
          - extensions/prognosis.ipynb
          - extensions/outcome_study.ipynb
          - extensions/thresholds.ipynb
          - extensions/history.ipynb
          - extensions/choosing_weights.ipynb

      - section: Look-up
        contents:
          - reference/data.ipynb
          - reference/files.ipynb
          - reference/command_line.ipynb
          - reference/from_r.ipynb
          - reference/datasets.ipynb
          - reference/validation.ipynb
          - reference/performance.ipynb
          - reference/limits.ipynb
          - reference/contributing.ipynb

      - section: API reference
        contents:
          - auto: api  # written from the docstrings when the site is built

      - section: Internals
        contents:
          - section: Basics
            contents:
              - internals/package.ipynb
              - internals/errors.ipynb
              - internals/display.ipynb
              - internals/limits.ipynb
              - internals/saving.ipynb
              - internals/work.ipynb
              - internals/arrays.ipynb
              - internals/aliasing.ipynb
          - section: Building a panel
            contents:
              - internals/layout.ipynb
              - internals/followup.ipynb
              - internals/coding.ipynb
              - internals/variables.ipynb
              - internals/assembly.ipynb
              - internals/people.ipynb
          - section: Fitting weights
            contents:
              - internals/formulas.ipynb
              - internals/design.ipynb
              - internals/specification.ipynb
              - internals/models.ipynb
              - internals/weights.ipynb
              - internals/supplied.ipynb
          - section: Computing metrics
            contents:
              - metrics/inputs.ipynb
              - metrics/comparisons.ipynb
              - metrics/moments.ipynb
              - metrics/distributions.ipynb
              - metrics/refitting.ipynb
              - metrics/prognostic.ipynb
              - metrics/registry.ipynb
          - section: Making a report
            contents:
              - internals/checks.ipynb
              - internals/digest.ipynb
              - internals/headline.ipynb
              - internals/notes.ipynb
              - internals/explaining.ipynb
              - internals/report.ipynb
              - plots/style.ipynb
          - section: Outcome models
            contents:
              - internals/outcome_rows.ipynb
              - internals/outcome_design.ipynb
              - internals/estimation.ipynb
              - internals/intervals.ipynb
              - internals/answers.ipynb
              - internals/effects.ipynb
          - section: Reading files
            contents:
              - internals/reading.ipynb
              - internals/file_options.ipynb
              - internals/decoding.ipynb
              - internals/delimited.ipynb
              - internals/headers.ipynb
              - internals/numerals.ipynb
              - internals/habits.ipynb
              - internals/cells.ipynb
              - internals/kinds.ipynb
              - internals/workbooks.ipynb
              - internals/labelled.ipynb
              - internals/parquet.ipynb
          - section: Writing files
            contents:
              - internals/csv_output.ipynb
              - internals/page.ipynb
              - internals/page_figures.ipynb
              - internals/weights_text.ipynb
              - internals/methods_text.ipynb
          - section: Commands
            contents:
              - internals/cli.ipynb
              - internals/cli_demo.ipynb
              - internals/cli_check.ipynb
              - internals/cli_options.ipynb
              - internals/cli_cohort.ipynb
              - internals/cli_wording.ipynb
              - internals/cli_simulate.ipynb
          - section: Data sets and studies
            contents:
              - internals/union_data.ipynb
              - internals/marrow_data.ipynb
              - internals/statin_data.ipynb
              - study/parts.ipynb
              - study/summaries.ipynb
              - study/stored.ipynb
              - extensions/threshold_design.ipynb

from: markdown+gfm_auto_identifiers+lists_without_preceding_blankline-fancy_lists-citations-implicit_figures-raw_tex-smart

format:
  html:
    toc: true
    html-math-method: mathml
