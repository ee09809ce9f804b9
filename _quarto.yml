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
          - tutorials/reading.ipynb
          - tutorials/manuscript.ipynb

      - section: Worked examples
        contents:
          - tutorials/statins.ipynb
          - tutorials/union.ipynb
          - tutorials/transplant.ipynb

      - section: Weights
        contents:
          - panel/cohort.ipynb
          - weights/fitting.ipynb
          - weights/diagnostics.ipynb
          - weights/positivity.ipynb
          - weights/coefficients.ipynb
          - weights/calibration.ipynb
          - regression/logistic.ipynb
          - weights/study_designs.ipynb

      - section: Metrics
        contents:
          - metrics/index.ipynb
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
          - report/checking.ipynb
          - report/verdicts.ipynb
          - metrics/chance.ipynb
          - report/refocusing.ipynb
          - report/numerator.ipynb
          - report/calibrated.ipynb
          - report/tables.ipynb

      - section: Further checks
        contents:
          - report/further_checks.ipynb
          - report/pooled.ipynb
          - report/accumulated.ipynb
          - report/dropout.ipynb

      - section: Checks on request
        contents:
          - metrics/second_order.ipynb
          - metrics/variance_ratio.ipynb
          - report/prognosis.ipynb
          - report/strata.ipynb
          - report/candidates.ipynb

      - section: Plots
        contents:
          - plots/index.ipynb
          - plots/blocks.ipynb
          - plots/covariates.ipynb
          - plots/further_checks.ipynb
          - plots/densities.ipynb
          - plots/weights.ipynb
          - plots/candidates.ipynb
          - plots/effects.ipynb
          - plots/curves.ipynb

      - section: The effect
        contents:
          - effects/fitting.ipynb
          - regression/sandwich.ipynb
          - effects/adjusted.ipynb
          - effects/leverage.ipynb
          - effects/clusters.ipynb
          - effects/calibrated.ipynb
          - regression/cox.ipynb
          - effects/regimes.ipynb
          - effects/followers.ipynb
          - effects/survival.ipynb
          - effects/incidence.ipynb
          - effects/repeated.ipynb
          - effects/curves.ipynb
          - effects/kaplan_meier.ipynb
          - effects/bootstrap.ipynb
          - simulation/coverage.ipynb
          - simulation/calibration.ipynb

      - section: Missing values
        contents:
          - tutorials/imputation.ipynb
          - report/imputed_verdict.ipynb
          - regression/rubin.ipynb
          - effects/imputed.ipynb
          - simulation/imputation.ipynb

      - section: Doses
        contents:
          - tutorials/doses.ipynb
          - weights/dose.ipynb
          - regression/densities.ipynb
          - metrics/correlation.ipynb
          - report/dose.ipynb
          - report/dose_over_time.ipynb
          - plots/doses.ipynb
          - effects/dose_response.ipynb
          - plots/dose_curve.ipynb
          - simulation/doses.ipynb

      - section: Simulation study
        contents:
          - simulation/index.ipynb
          - simulation/ranking.ipynb
          - simulation/results.ipynb
          - simulation/differences.ipynb
          - simulation/generator.ipynb
          - simulation/scenarios.ipynb
          - simulation/truth.ipynb
          - simulation/weightings.ipynb
          - simulation/pictures.ipynb
          - simulation/replicate.ipynb
          - simulation/regression.ipynb
          - simulation/running.ipynb
          - simulation/alarms.ipynb
          - simulation/thresholds.ipynb
          - studies/outcome_study.ipynb

      - section: Look-up
        contents:
          - reference/data.ipynb
          - reference/shapes.ipynb
          - reference/files.ipynb
          - reference/command_line.ipynb
          - reference/from_r.ipynb
          - datasets/index.ipynb
          - reference/validation.ipynb
          - reference/performance.ipynb
          - reference/limits.ipynb
          - package.ipynb

      - section: API reference
        contents:
          - auto: api  # written from the docstrings when the site is built

      - section: Inside the package
        contents:
          - reference/architecture.ipynb
          - reference/contributing.ipynb
          - section: files
            contents:
              - files/index.ipynb
              - files/reading.ipynb
              - files/column_names.ipynb
              - files/options.ipynb
              - files/missing_codes.ipynb
              - files/stated_types.ipynb
              - section: text
                contents:
                  - files/text/index.ipynb
                  - files/text/decoding.ipynb
                  - files/text/delimited.ipynb
                  - files/text/headers.ipynb
                  - files/text/numerals.ipynb
                  - files/text/conventions.ipynb
                  - files/text/cells.ipynb
              - section: formats
                contents:
                  - files/formats/index.ipynb
                  - files/formats/workbooks.ipynb
                  - files/formats/hidden_cells.ipynb
                  - files/formats/statistical.ipynb
                  - files/formats/parquet.ipynb
                  - files/formats/stored_text.ipynb
          - section: datasets
            contents:
              - datasets/training.ipynb
              - datasets/union.ipynb
              - datasets/marrow.ipynb
              - datasets/statins.ipynb
              - datasets/doses.ipynb
          - section: panel
            contents:
              - panel/index.ipynb
              - panel/layout.ipynb
              - panel/followup.ipynb
              - panel/coding.ipynb
              - panel/time_labels.ipynb
              - panel/date_codes.ipynb
              - panel/calendar_months.ipynb
              - panel/rounding.ipynb
              - panel/levels.ipynb
              - panel/treatment.ipynb
              - panel/dose.ipynb
              - panel/covariates.ipynb
              - panel/roles.ipynb
              - panel/populations.ipynb
              - panel/rows.ipynb
              - panel/imputed.ipynb
              - panel/stacks.ipynb
          - section: panel/build
            contents:
              - panel/build/index.ipynb
              - panel/build/steps.ipynb
              - panel/build/options.ipynb
              - panel/build/column_roles.ipynb
              - panel/build/wide_columns.ipynb
              - panel/build/variables.ipynb
              - panel/build/shared_schedule.ipynb
              - panel/build/time_since_entry.ipynb
              - panel/build/back_on_schedule.ipynb
              - panel/build/start_stop.ipynb
              - panel/build/untreated_visits.ipynb
              - panel/build/edits.ipynb
              - panel/build/endings.ipynb
              - panel/build/competing.ipynb
              - panel/build/gaps.ipynb
              - panel/build/protocol.ipynb
              - panel/build/losses.ipynb
              - panel/build/column_order.ipynb
          - section: weights
            contents:
              - weights/index.ipynb
              - weights/design.ipynb
              - weights/options.ipynb
              - weights/specification.ipynb
              - weights/factors.ipynb
              - weights/models.ipynb
              - weights/dose_fitting.ipynb
              - weights/dose_scores.ipynb
              - weights/learners.ipynb
              - weights/advice.ipynb
              - weights/result.ipynb
              - weights/products.ipynb
              - weights/constraints.ipynb
              - weights/tilting.ipynb
              - weights/joint.ipynb
              - weights/sequential.ipynb
              - weights/supplied.ipynb
              - weights/imputed.ipynb
          - section: report
            contents:
              - report/index.ipynb
              - report/options.ipynb
              - report/plan.ipynb
              - report/treatments.ipynb
              - report/measuring.ipynb
              - report/groups.ipynb
              - report/features.ipynb
              - report/worst_blocks.ipynb
              - report/headline.ipynb
              - report/remedies.ipynb
              - report/missing_terms.ipynb
              - report/dose_remedies.ipynb
              - report/screen.ipynb
              - report/notes.ipynb
              - report/explanations.ipynb
              - report/layout.ipynb
              - report/result.ipynb
              - report/imputed.ipynb
          - section: effects
            contents:
              - effects/index.ipynb
              - effects/design.ipynb
              - effects/solving.ipynb
              - effects/variance.ipynb
              - effects/cautions.ipynb
              - effects/clock.ipynb
              - effects/immortal.ipynb
              - effects/omitted.ipynb
              - effects/contrasts.ipynb
              - effects/dose_regimes.ipynb
              - effects/dose_support.ipynb
              - effects/causes.ipynb
              - effects/numerators.ipynb
              - effects/misread.ipynb
              - effects/curve_tables.ipynb
              - effects/curve_result.ipynb
              - effects/reading.ipynb
              - effects/result.ipynb
              - effects/imputed_results.ipynb
          - section: metrics
            contents:
              - metrics/inputs.ipynb
              - metrics/comparisons.ipynb
              - metrics/moments.ipynb
              - metrics/distributions.ipynb
              - metrics/refitting.ipynb
              - metrics/correlation_chance.ipynb
              - metrics/prognostic.ipynb
              - metrics/registry.ipynb
          - section: regression
            contents:
              - regression/index.ipynb
              - regression/aliasing.ipynb
              - regression/linear.ipynb
              - regression/packed.ipynb
              - regression/sampled.ipynb
              - regression/formulas.ipynb
              - regression/expressions.ipynb
              - regression/intervals.ipynb
              - regression/estimates.ipynb
          - section: plots
            contents:
              - plots/style.ipynb
              - plots/flow.ipynb
              - plots/reports.ipynb
              - plots/imputed.ipynb
          - section: export
            contents:
              - export/index.ipynb
              - export/manuscript.ipynb
              - export/exhibits.ipynb
              - export/labels.ipynb
              - export/cohort.ipynb
              - export/balance.ipynb
              - export/estimates.ipynb
              - export/effect.ipynb
              - export/curves.ipynb
              - export/effect_words.ipynb
              - export/supplement.ipynb
              - export/privacy.ipynb
              - export/folder.ipynb
              - export/workbook.ipynb
              - export/document.ipynb
              - export/spreadsheet.ipynb
              - export/page.ipynb
              - export/figures.ipynb
              - export/models.ipynb
              - export/methods.ipynb
              - export/imputed.ipynb
          - section: simulation
            contents:
              - simulation/parts.ipynb
              - simulation/summaries.ipynb
              - simulation/stored.ipynb
          - section: studies
            contents:
              - studies/threshold_design.ipynb
              - studies/alarm_design.ipynb
          - section: cli
            contents:
              - cli/index.ipynb
              - cli/demo.ipynb
              - cli/check.ipynb
              - cli/options.ipynb
              - cli/specification.ipynb
              - cli/arguments.ipynb
              - cli/wide.ipynb
              - cli/formulas.ipynb
              - cli/weights.ipynb
              - cli/effect.ipynb
              - cli/analysis.ipynb
              - cli/outputs.ipynb
              - cli/cohort.ipynb
              - cli/wording.ipynb
              - cli/simulate.ipynb
          - section: support
            contents:
              - support/index.ipynb
              - errors.ipynb
              - support/display.ipynb
              - support/limits.ipynb
              - support/imputations.ipynb
              - support/saving.ipynb
              - support/drafts.ipynb
              - support/paths.ipynb
              - support/progress.ipynb
              - support/memory.ipynb
              - support/arrays.ipynb
              - support/matrices.ipynb
              - support/parallel.ipynb
          - section: compatibility
            contents:
              - compatibility/checking.ipynb
              - compatibility/outcomes.ipynb
              - compatibility/tables.ipynb
              - compatibility/weighting.ipynb

from: markdown+gfm_auto_identifiers+lists_without_preceding_blankline-fancy_lists-citations-implicit_figures-raw_tex-smart

format:
  html:
    toc: true
    html-math-method: mathml
    html-table-processing: none  # an output's table stays as pandas wrote it
    grid:  # room for 100 columns of code on a laptop
      sidebar-width: 250px
      body-width: 920px
      margin-width: 200px
      gutter-width: 1.2em
