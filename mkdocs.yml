site_name: tandemq
use_directory_urls: false  # so that site/index.html opens without a server
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  /hooks.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: readthedocs  # it brings its fonts, so the site fetches nothing from other hosts
  highlightjs: false
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false  # reads the source, so the site needs no build of the core
            extensions: [docs/hooks.py:Tables]
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            line_length: 1000  # the browser wraps signatures
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Start here:
      - line-engineer.md
      - shop-planner.md
      - host-author.md
  - Guides:
      - logs.md
      - confirmations.md
      - model.md
      - shops.md
      - planning.md
      - decisions.md
      - packaging.md
      - forecasts.md
      - orders.md
      - report.md
      - designs.md
      - embedding.md
  - Reference:
      - commands.md
      - reference.md
      - warnings.md
      - files.md
      - columns.md
      - workbooks.md
      - exports.md
      - books.md
      - conventions.md
      - limits.md
  - Methods:
      - methods.md
      - simulation.md
      - decomposition.md
      - queues.md
  - The project:
      - performance.md
      - architecture.md
      - CHANGELOG.md
