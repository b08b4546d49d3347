# e10-agent plan pm-cycles config/plans/pm-cycles.yaml --simulate
# The figures are Table 1 of Lee, Morrison and Kalir, "Simulation studies on model selection in PM
# planning optimization".

mean_interarrival: 7.6923077h   # the mean time between the arrivals of two jobs
mean_service: 3.75h             # the mean time to process one job
service_cv: 0.050037            # the standard deviation of the service time, divided by its mean

pms:
  - name: short
    cycle: 240h                 # the current time from the start of one PM to the start of the next
    work: 66h                   # the work in one PM at the current cycle; half the cycle needs half the work
    setup: 3h                   # the fixed time that every PM takes, however little work it has
    min_cycle: 40h
    max_cycle: 2000h
  - name: long
    cycle: 720h
    work: 30h
    setup: 4h
    min_cycle: 120h
    max_cycle: 2000h
