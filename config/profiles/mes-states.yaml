# A state history from an MES, with words such as Running, Idle and Down. Periodic samples also work.
# The agent recognises the columns by their usual names. Check what each word means at your site.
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
