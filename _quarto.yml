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

      - section: Methods
        contents:
          - methods/panel.ipynb
          - methods/logistic.ipynb

      - section: Metrics
        contents:
          - metrics/choosing.ipynb
          - metrics/difference.ipynb
          - metrics/standardized.ipynb
          - metrics/overlap.ipynb
          - metrics/kolmogorov.ipynb
          - metrics/levy.ipynb
          - metrics/mahalanobis.ipynb
          - metrics/threshold.ipynb
          - metrics/cstatistic.ipynb
          - metrics/general.ipynb

      - section: Tutorials
        contents:

      - section: Study
        contents:

      - section: Extensions
        contents:

      - section: Look-up
        contents:

      - section: API reference
        contents:
          - auto: api  # written from the docstrings when the site is built

      - section: Internals
        contents:
          - internals/package.ipynb
          - internals/errors.ipynb
          - internals/display.ipynb
          - internals/limits.ipynb
          - internals/layout.ipynb
          - internals/followup.ipynb
          - internals/coding.ipynb
          - internals/variables.ipynb
          - internals/assembly.ipynb
          - internals/formulas.ipynb
          - internals/design.ipynb
          - internals/aliasing.ipynb
          - metrics/inputs.ipynb
          - metrics/comparisons.ipynb
          - metrics/moments.ipynb
          - metrics/distributions.ipynb
          - metrics/refitting.ipynb
          - metrics/registry.ipynb

from: markdown+gfm_auto_identifiers+lists_without_preceding_blankline-fancy_lists-citations-implicit_figures-raw_tex-smart

format:
  html:
    toc: true
    html-math-method: mathml
