site_name: matchkit and carsim
site_description: Exact assignment problems in Python, and a carsharing simulator built on them

nav:
  - Home: index.md
  - install.md
  - Tutorials:
      - tutorials/first-assignment.md
      - tutorials/constraints.md
      - tutorials/your-own-city.md
      - tutorials/electric-minibuses.md
      - tutorials/writing-a-policy.md
  - matchkit:
      - objectives.md
      - rules.md
      - inputs.md
      - pairing.md
      - certificates.md
      - matchkit-commands.md
      - cost-files.md
      - backends.md
      - algorithms.md
  - carsim:
      - carsim-commands.md
      - trip-records.md
      - streets.md
      - pooling.md
      - service.md
      - policies.md
      - studies.md
      - outputs.md
      - model.md
      - results.md
      - incentives.md
  - speed.md
  - migrating.md
  - glossary.md
  - API:
      - api/matchkit.md
      - api/matchkit-tools.md
      - api/carsim.md
  - Contributing: architecture.md

exclude_docs: /hooks/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Web fonts would need the network.
  icon:
    logo: material/vector-polyline
  favicon: assets/favicon.svg
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Switch to dark mode }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Switch to light mode }

extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # Without one of this name, `offline` loads one from a CDN.
extra_css: [assets/site.css]
extra_javascript: [assets/search.js]

hooks: [docs/hooks/examples.py]
watch: [matchkit, carsim]

plugins:
  - search
  - offline
  - markdown-exec
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - admonition
  - attr_list
  - md_in_html
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.details
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
