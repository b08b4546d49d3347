# e10-agent plan growth config/plans/growth-guidelines.yaml
# A curve can't be fitted to a single point, so the forecast uses the guideline growth rates.
cumulative_mtbf:
  500h: 80h
target_mtbf: 400h
