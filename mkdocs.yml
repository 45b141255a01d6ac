site_name: evoray
site_dir: out/site
use_directory_urls: false  # so that the pages also open from disk
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - Start:
      - start/install.md
      - start/own-problem.md
      - start/formula.md
      - start/sweep.md
      - start/price.md
  - Concepts:
      - concepts/search.md
      - concepts/parallel-work.md
      - concepts/reproducibility.md
      - concepts/targets.md
      - concepts/look-ahead.md
      - concepts/guard.md
      - concepts/glossary.md
  - How to:
      - how-to/read-data.md
      - how-to/fetch.md
      - how-to/run.md
      - how-to/sweep.md
      - how-to/cluster.md
      - how-to/slurm-kubernetes.md
      - how-to/object-storage.md
      - how-to/tune.md
      - how-to/plug-in.md
      - how-to/trees.md
      - how-to/switches.md
      - how-to/losses.md
      - how-to/genes.md
      - how-to/objectives.md
      - how-to/from-pymoo.md
      - how-to/from-deap.md
      - how-to/from-pysr.md
      - how-to/compare.md
      - how-to/report.md
      - how-to/price.md
      - how-to/backtest.md
  - Models:
      - models/index.md
      - models/regression.md
      - models/series.md
      - models/dgp.md
      - models/classifiers.md
      - models/smgp.md
      - models/temperature.md
      - models/baselines.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - Python names: reference/python.md
      - TOML keys: reference/toml.md
      - reference/formats.md
      - reference/providers.md
      - reference/tables.md
      - reference/files.md
      - stability.md
  - Evidence:
      - evidence/skill.md
      - evidence/papers.md
      - evidence/speed.md
      - evidence/regression.md
  - Developing:
      - developing/architecture.md
      - developing/changing.md
