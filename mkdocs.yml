site_name: napari-tvrecon
site_description: Total-variation reconstruction for tomography on a CPU, live in napari
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from a folder
hooks: [scripts/site_hooks.py]
watch: [README.md, napari_tvrecon]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            # The methods that the manual promises. The others are internal.
            filters: ["^(adjoint|forward|from_vectors|gaussian|lebedev|measured|measured_field|replace|save|select_views|binned)$"]
            inherited_members: true
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - Tasks:
      - first-reconstruction.md
      - your-own-scan.md
      - laboratory-scans.md
      - tilt-series.md
      - limited-angle.md
      - unusual-geometries.md
      - large-scans.md
      - many-scans.md
      - other-operators.md
      - flawed-scans.md
      - choosing-parameters.md
      - looking.md
      - saving-runs.md
  - Reference:
      - window.md
      - command-line.md
      - python.md
      - Python reference: api.md
      - settings.md
      - file-formats.md
      - scanners.md
      - stored-files.md
      - geometry.md
      - operators.md
      - performance.md
  - Methods:
      - detection.md
      - mends.md
      - detector.md
      - alpha.md
      - priors.md
      - slabs.md
      - solvers.md
      - paper.md
  - Development:
      - architecture.md
      - contributing.md
      - CHANGELOG.md
