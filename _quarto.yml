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
          - weights/calibration/calibrating.ipynb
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
          - report/verdict/verdicts.ipynb
          - metrics/arithmetic/chance.ipynb
          - report/blocks/refocusing.ipynb
          - report/blocks/numerator.ipynb
          - report/blocks/calibrated.ipynb
          - report/tables.ipynb

      - section: Further checks
        contents:
          - report/further/checks.ipynb
          - report/further/pooled.ipynb
          - report/further/accumulated.ipynb
          - report/further/dropout.ipynb

      - section: Checks on request
        contents:
          - metrics/second_order.ipynb
          - metrics/variance_ratio.ipynb
          - report/blocks/prognosis.ipynb
          - report/blocks/strata.ipynb
          - report/verdict/candidates.ipynb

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
          - effects/msm/fitting.ipynb
          - regression/sandwich.ipynb
          - effects/inference/adjusted.ipynb
          - effects/inference/leverage.ipynb
          - effects/inference/clusters.ipynb
          - effects/inference/calibrated.ipynb
          - regression/cox.ipynb
          - effects/predictions/regimes.ipynb
          - effects/guards/followers.ipynb
          - effects/predictions/survival.ipynb
          - effects/predictions/incidence.ipynb
          - effects/msm/repeated.ipynb
          - effects/curves/fitting.ipynb
          - effects/curves/kaplan_meier.ipynb
          - effects/inference/bootstrap.ipynb
          - simulation/coverage.ipynb
          - simulation/calibration.ipynb

      - section: Missing values
        contents:
          - tutorials/imputation.ipynb
          - report/verdict/imputed_verdict.ipynb
          - regression/rubin.ipynb
          - effects/imputed.ipynb
          - simulation/imputation.ipynb

      - section: Doses
        contents:
          - tutorials/doses.ipynb
          - weights/models/dose.ipynb
          - regression/densities.ipynb
          - metrics/correlation.ipynb
          - report/blocks/dose.ipynb
          - report/further/dose_over_time.ipynb
          - plots/doses.ipynb
          - effects/predictions/dose_response.ipynb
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
              - panel/levels.ipynb
              - panel/treatment.ipynb
              - panel/dose.ipynb
              - panel/covariates.ipynb
              - panel/roles.ipynb
              - panel/populations.ipynb
              - panel/rows.ipynb
              - panel/imputed.ipynb
              - panel/stacks.ipynb
              - section: times
                contents:
                  - panel/times/index.ipynb
                  - panel/times/labels.ipynb
                  - panel/times/date_codes.ipynb
                  - panel/times/calendar_months.ipynb
                  - panel/times/rounding.ipynb
              - section: build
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
              - weights/options.ipynb
              - weights/result.ipynb
              - weights/products.ipynb
              - weights/supplied.ipynb
              - weights/imputed.ipynb
              - section: models
                contents:
                  - weights/models/index.ipynb
                  - weights/models/design.ipynb
                  - weights/models/specification.ipynb
                  - weights/models/factors.ipynb
                  - weights/models/logistic.ipynb
                  - weights/models/dose_fitting.ipynb
                  - weights/models/dose_scores.ipynb
                  - weights/models/learners.ipynb
                  - weights/models/advice.ipynb
              - section: calibration
                contents:
                  - weights/calibration/index.ipynb
                  - weights/calibration/constraints.ipynb
                  - weights/calibration/tilting.ipynb
                  - weights/calibration/joint.ipynb
                  - weights/calibration/sequential.ipynb
          - section: report
            contents:
              - report/index.ipynb
              - report/options.ipynb
              - report/treatments.ipynb
              - report/layout.ipynb
              - report/result.ipynb
              - report/imputed.ipynb
              - section: blocks
                contents:
                  - report/blocks/index.ipynb
                  - report/blocks/plan.ipynb
                  - report/blocks/measuring.ipynb
                  - report/blocks/groups.ipynb
              - section: further
                contents:
                  - report/further/index.ipynb
                  - report/further/features.ipynb
              - section: verdict
                contents:
                  - report/verdict/index.ipynb
                  - report/verdict/worst_blocks.ipynb
                  - report/verdict/explanations.ipynb
              - section: advice
                contents:
                  - report/advice/index.ipynb
                  - report/advice/headline.ipynb
                  - report/advice/remedies.ipynb
                  - report/advice/missing_terms.ipynb
                  - report/advice/dose_remedies.ipynb
                  - report/advice/screen.ipynb
                  - report/advice/notes.ipynb
          - section: effects
            contents:
              - effects/index.ipynb
              - effects/imputed_results.ipynb
              - section: msm
                contents:
                  - effects/msm/index.ipynb
                  - effects/msm/design.ipynb
                  - effects/msm/solving.ipynb
                  - effects/msm/landmarks.ipynb
                  - effects/msm/reading.ipynb
                  - effects/msm/result.ipynb
              - section: predictions
                contents:
                  - effects/predictions/index.ipynb
                  - effects/predictions/contrasts.ipynb
                  - effects/predictions/dose_regimes.ipynb
                  - effects/predictions/causes.ipynb
              - section: curves
                contents:
                  - effects/curves/index.ipynb
                  - effects/curves/numerators.ipynb
                  - effects/curves/risks.ipynb
                  - effects/curves/result.ipynb
              - section: inference
                contents:
                  - effects/inference/index.ipynb
                  - effects/inference/variance.ipynb
              - section: guards
                contents:
                  - effects/guards/index.ipynb
                  - effects/guards/cautions.ipynb
                  - effects/guards/immortal.ipynb
                  - effects/guards/omitted.ipynb
                  - effects/guards/dose_support.ipynb
                  - effects/guards/misread.ipynb
          - section: metrics
            contents:
              - metrics/prognostic.ipynb
              - metrics/registry.ipynb
              - section: arithmetic
                contents:
                  - metrics/arithmetic/index.ipynb
                  - metrics/arithmetic/inputs.ipynb
                  - metrics/arithmetic/comparisons.ipynb
                  - metrics/arithmetic/moments.ipynb
                  - metrics/arithmetic/distributions.ipynb
                  - metrics/arithmetic/refitting.ipynb
                  - metrics/arithmetic/correlation_chance.ipynb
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
              - export/labels.ipynb
              - export/privacy.ipynb
              - export/imputed.ipynb
              - section: exhibits
                contents:
                  - export/exhibits/index.ipynb
                  - export/exhibits/parts.ipynb
                  - export/exhibits/cohort.ipynb
                  - export/exhibits/balance.ipynb
                  - export/exhibits/estimates.ipynb
                  - export/exhibits/effect.ipynb
                  - export/exhibits/curves.ipynb
                  - export/exhibits/supplement.ipynb
                  - export/exhibits/figures.ipynb
              - section: prose
                contents:
                  - export/prose/index.ipynb
                  - export/prose/effect.ipynb
                  - export/prose/models.ipynb
                  - export/prose/methods.ipynb
              - section: formats
                contents:
                  - export/formats/index.ipynb
                  - export/formats/folder.ipynb
                  - export/formats/workbook.ipynb
                  - export/formats/document.ipynb
                  - export/formats/spreadsheet.ipynb
                  - export/formats/page.ipynb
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
