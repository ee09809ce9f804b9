# The look of the site that pandoc and MkDocs build. Its name and page order come from _quarto.yml.
theme:
  name: material
  font: false  # no web fonts
  palette:
    primary: custom
    accent: custom
  icon:
    logo: material/scale-balance
  features:
    - content.code.copy
    - navigation.footer
    - search.highlight
    - toc.follow

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"/]+|\.(?!\d)'
  - offline

extra:
  generator: false
  polyfills:
    - theme/iframe-worker.js

extra_css:
  - theme/content.css
  - theme/material.css
