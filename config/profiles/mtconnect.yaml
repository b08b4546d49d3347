# MTConnect adapter lines. Name the machine with --tool, unless the items are written as `device:item`.
#
#   2026-03-02T08:10:00.120Z|execution|ACTIVE
#
#   e10-agent report adapter.txt --profile mtconnect --tool MILL01
profiles:
  mtconnect: &mtconnect
    fields: {state: execution}   # add, for instance, cycle_count: PartCountAct
    states:
      ACTIVE: productive
      READY: standby
      PROGRAM_COMPLETED: standby
      WAIT: standby
      UNAVAILABLE: unknown
      # These values do not say why the machine has stopped: it may be a setup, a break or a fault.
      # Unknown time counts in no figure. Change them to what they mean at your site.
      STOPPED: unknown
      PROGRAM_STOPPED: unknown
      OPTIONAL_STOP: unknown
      FEED_HOLD: unknown
      INTERRUPTED: unknown

  # Like `mtconnect`, but the machine is also down while any condition is at the level Fault.
  mtconnect-faults:
    <<: *mtconnect
    fault_items: "*"
