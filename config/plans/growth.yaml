# e10-agent plan growth config/plans/growth.yaml
# The two tables are the worked examples in Dhudshia's chapter on reliability growth. You need only one of them.

# Left: the total test and field time of all units so far. Right: the cumulative MTBF at that time.
cumulative_mtbf:
  200h: 100h
  400h: 133h
  600h: 150h
  3000h: 273h

# Left: the age of a unit. Right: its failure rate at that age.
failures_per_hour:
  50h: 1.740e-3
  100h: 1.318e-3
  200h: 1.000e-3
  400h: 0.757e-3
  1000h: 0.528e-3

# The rest is optional.
target_mtbf: 600h
forecast_at: [600h, 5000h]
next_generation:
  growth_rate: 0.5    # for the Duane curve
  mtbf_factor: 1.2    # the next generation starts with this multiple of the MTBF
