# e10-agent plan pm-interval config/plans/pm-interval.yaml
# The figures are problem 1 of R. Leachman's IEOR 130 midterm (spring 2010).

pm_duration: 4h
repair_duration: 8h

# The fraction of tools that fail on day 1, 2, 3... after a PM or repair, if no further PM is done.
step: 1d
failure_fractions: [0.04, 0.04, 0.05, 0.05, 0.06, 0.06, 0.07, 0.07, 0.08, 0.08, 0.09, 0.09, 0.10, 0.12]

# The rest is optional.
current_interval: 7d
cost_per_hour: 250              # what a contractor charges for PMs and repairs
# cost_per_pm: 300              # a fixed cost, in addition to the hourly cost
# cost_per_failure: 2000
contract_cost_per_year: 150000  # the price of a service contract that would replace these costs
