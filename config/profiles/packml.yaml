# A PackML machine that sends `StateCurrent` and `UnitModeCurrent`, as numbers or names.
# The machine's builder defines the modes above 3. They are unknown time until you add rules for them.
profiles:
  packml:
    signals: {state: StateCurrent, mode: UnitModeCurrent}
    rules:
      - {when: {mode: [2, maintenance]}, state: scheduled_downtime}
      - {when: {mode: [3, manual]}, state: scheduled_downtime/setup}
      - when: {mode: &production [1, production, producing], state: [6, execute, 16, completing]}
        state: productive
      # Clearing follows an abort.
      - when: {mode: *production, state: [8, aborting, 9, aborted, 1, clearing]}
        state: unscheduled_downtime
        reason: Aborted
      # Held means a stop with a cause inside the machine. If that is usually refilling, change it to standby.
      - when: {mode: *production, state: [10, holding, 11, held, 12, unholding]}
        state: unscheduled_downtime
        reason: Held
      # Suspended means that the machine waits for the previous or the next machine in the line.
      - when: {mode: *production, state: [13, suspending, 5, suspended, 14, unsuspending]}
        state: standby/no_product
      - when:
          mode: *production
          state: [2, stopped, 3, starting, 4, idle, 7, stopping, 15, resetting, 17, complete, completed]
        state: standby
