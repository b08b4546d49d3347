# MTConnect adapter lines. Unless an item is written as `device:item`, --tool names the machine.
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
      # These don't say why the machine stands: it may be a setup, a break or a fault. As unknown they
      # count neither for it nor against it. Map them by what they mean at your site.
      STOPPED: unknown
      PROGRAM_STOPPED: unknown
      OPTIONAL_STOP: unknown
      FEED_HOLD: unknown
      INTERRUPTED: unknown

  # The same, and the machine is down while any condition is at the level Fault.
  mtconnect-faults:
    <<: *mtconnect
    fault_items: "*"
