# e10-agent plan yield config/plans/yield.yaml
# The figures are problems 2 and 3 of R. Leachman's IEOR 130 midterm (spring 2010).
# Give `fabs`, `defects` or both.

# The Cpk of each process step.
fabs:
  Fab A: {deposit: 0.75, pattern: 0.75, etch: 0.65}
  Fab B: {deposit: 0.70, pattern: 0.65, etch: 0.80}

# The upper spec limit of each step whose measurement is a count, such as a particle count.
count_limits:
  deposit: 100

defects:
  best_site_yield: 65%    # the yield of the best die site, on a stacked map of wafers without excursions
  average_yield: 35%      # the yield of all wafers
  dice_per_wafer: 450
  die_area_cm2: 0.5
  defect_cut: 20%         # show the yield if baseline defects fall by this much
  systematic_cut: 20%     # show the yield if systematic and excursion losses fall by this much
