site_name: windsweep
use_directory_urls: false  # so that site/index.html opens with no server
exclude_docs: tools/
hooks: [docs/tools/site_hooks.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub does

nav:
  - Start:
      - index.md
      - tutorial.md
      - platforms.md
      - glossary.md
  - Size a battery:
      - files.md
      - plants.md
      - battery.md
      - risk-and-sizing.md
      - report.md
  - Backtest and bid:
      - backtests.md
      - history.md
      - reserves.md
      - bids.md
      - own-operation.md
  - Sweep the model:
      - studies.md
      - cluster.md
      - store.md
      - analysis.md
      - calibration.md
      - extending.md
  - Explanations:
      - model.md
      - policies.md
      - earnings.md
      - performance.md
  - The paper:
      - reproduction.md
      - findings.md
      - dual-pricing.md
  - Notebooks:
      - notebooks/1-paper.md
      - notebooks/2-policies.md
      - notebooks/3-grid.md
      - notebooks/4-your-site.md
      - notebooks/5-day-ahead.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/parameters.md
      - reference/metrics.md
      - reference/scenario.md
      - reference/format.md
  - For maintainers:
      - contributing.md
      - maintainers/architecture.md
      - maintainers/kernels.md
