# An MES state history, or periodic samples, in everyday words. The columns are recognised by their
# usual names. Check each word against what it means at your site.
#
#   EQP_ID,Timestamp,Status
#   ETCH01,2026-03-02 08:10,Running
#
#   e10-agent report history.csv --profile mes-states
profiles:
  mes-states:
    states:
      run: productive
      running: productive
      idle: standby
      wait: standby
      waiting: standby
      pm: scheduled_downtime/preventive_maintenance
      setup: scheduled_downtime/setup
      qual: scheduled_downtime/production_test
      down: unscheduled_downtime
      repair: unscheduled_downtime/repair
      wait parts: unscheduled_downtime/supplier_delay
      shutdown: non_scheduled
