# Each stage depends on the whole packages that it imports; see tests/stages/test_dvc_yaml.py.
vars:
  - code: pipeline/patchload

stages:
  ingest:
    desc: Read the campaign directories, apply their errata and convert to kN, mm and MPa
    cmd: python -m patchload.stages ingest
    params: [archive]
    deps: [data/raw,
      "${code}/stages/ingest.py", "${code}/workspace", "${code}/archive", "${code}/io",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/specimens.parquet, data/processed/readings.parquet, data/processed/ingest]

  validate:
    desc: Validate the archive with Great Expectations; an error stops the pipeline
    cmd: python -m patchload.stages validate
    deps: [data/processed/specimens.parquet, data/processed/readings.parquet, data/processed/ingest,
      "${code}/stages/validate.py", "${code}/workspace", "${code}/archive", "${code}/io",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/validate, reports/tables/validation.csv]

  predict:
    desc: Every formula and proposal on every specimen
    cmd: python -m patchload.stages predict
    params: [proposals]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet,
      "${code}/stages/predict.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/predictions.parquet]

  model:
    desc: Fit the resistance model, validate it, and evaluate it for the beam lookup
    cmd: python -m patchload.stages model
    params: [archive, report, statistics]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet, data/raw,
      "${code}/stages/model.py", "${code}/__init__.py", "${code}/workspace", "${code}/analysis",
      "${code}/simulation", "${code}/formulas", "${code}/archive", "${code}/io", "${code}/schema",
      "${code}/utils"]
    outs: [data/processed/model, reports/tables/model-validation.csv,
      reports/tables/model-accuracy.csv, data/processed/lookup, data/processed/virtual,
      reports/tables/simulation-validation.csv, reports/tables/simulation-codes.csv]

  reproduce:
    desc: Recompute the predictions that the sources print
    cmd: python -m patchload.stages reproduce
    params: [reproduction]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet, data/processed/ingest,
      "${code}/stages/reproduce.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/reproduce, reports/tables/reproduction.csv, reports/tables/placebo.csv]

  calibrate:
    desc: Refit the constants and choose a form, with intervals and cross-validation
    cmd: python -m patchload.stages calibrate
    params: [calibration, comparison, proposals, statistics]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet,
      "${code}/stages/calibrate.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/calibrate, reports/tables/calibration.csv]

  compare:
    desc: Every formula on common tests, with its statistics and trends
    cmd: python -m patchload.stages compare
    params: [comparison, proposals, statistics]
    deps: [data/processed/specimens.parquet, data/processed/predictions.parquet, data/processed/ingest,
      data/processed/calibrate,
      "${code}/stages/compare.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/archive", "${code}/schema", "${code}/utils"]
    outs: [data/processed/compare, reports/tables/ratios.csv, reports/tables/comparison.csv]

  reliability:
    desc: The factors and verdicts of the codes and formulas, on tests and real beams
    cmd: python -m patchload.stages reliability
    params: [comparison, proposals, reliability, statistics]
    deps: [data/processed/specimens.parquet, data/processed/predictions.parquet, data/processed/ingest,
      data/processed/calibrate, data/processed/model, data/raw,
      "${code}/stages/reliability.py", "${code}/workspace", "${code}/analysis",
      "${code}/formulas", "${code}/schema", "${code}/utils"]
    outs: [data/processed/reliability, reports/tables/reliability.csv,
      reports/tables/reliability-sweeps.csv, reports/tables/verdicts.csv,
      reports/tables/verdict-assumptions.csv, reports/tables/verdict-tests.csv,
      reports/tables/factors.csv, data/processed/codes, reports/tables/recommendations.csv,
      reports/tables/sensitivities.csv, reports/tables/beta-by-group.csv,
      reports/tables/clause-scores.csv, reports/tables/controls.csv, data/processed/beams,
      reports/tables/beams.csv, reports/tables/beams-by-section.csv]

  southwell:
    desc: Southwell's asymptotes of the gauge readings; past first yield, collapse asymptotes
    cmd: python -m patchload.stages southwell
    params: [southwell]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet,
      data/processed/readings.parquet,
      "${code}/stages/southwell.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/southwell, reports/tables/southwell.csv,
      reports/tables/southwell_tests.csv]

  buckling:
    desc: Elastic critical loads of the specimens
    cmd: python -m patchload.stages buckling
    params: [buckling]
    deps: [data/processed/validate/passed, data/processed/specimens.parquet,
      "${code}/stages/buckling.py", "${code}/workspace", "${code}/analysis", "${code}/formulas",
      "${code}/schema", "${code}/utils"]
    outs: [data/processed/buckling]

  report:
    desc: The site, its downloads and the headline figures
    cmd: python -m patchload.stages report
    deps: [params.yaml, data/processed/specimens.parquet, data/processed/readings.parquet,
      data/processed/predictions.parquet, data/processed/ingest, data/processed/validate,
      data/processed/reproduce, data/processed/calibrate, data/processed/compare,
      data/processed/reliability, data/processed/codes, data/processed/southwell,
      data/processed/buckling, data/processed/model, data/processed/beams, data/processed/virtual,
      data/processed/lookup,
      "${code}/stages/report.py", "${code}/__init__.py", "${code}/report", "${code}/workspace",
      "${code}/analysis", "${code}/simulation", "${code}/formulas", "${code}/archive",
      "${code}/io", "${code}/schema", "${code}/utils"]
    outs: [reports/index.html, reports/brief.html, reports/explorer.html, reports/verdicts.html,
      reports/reliability.html, reports/beams.html, reports/findings.json, reports/pages,
      reports/campaigns, reports/lookup.html, reports/explorer, reports/downloads,
      reports/static, reports/plots, reports/figures]
    metrics:
      - reports/metrics.json: {cache: false}

plots:
  - reliability-index:
      template: bar_horizontal
      x: beta
      y: {reports/plots/rules.csv: rule}
      title: Reliability index at each rule's own factor
  - bias-and-scatter:
      template: scatter
      x: mean
      y: {reports/plots/rules.csv: test_cov}
      x_label: Mean of test over predicted
      y_label: COV
