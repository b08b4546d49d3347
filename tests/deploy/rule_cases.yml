# promtool test rules tests/deploy/rule_cases.yml
rule_files:
  - ../../deploy/prometheus/rules/*.yml
evaluation_interval: 1m

tests:
  - name: degradation fires while the alarm is active, with its explanation
    interval: 1m
    input_series:
      - {series: 'e10_degradation_alarm{instance="a", tool="ETCH01"}', values: 0x4 1x5 0x30}
      - {series: 'e10_entity_info{instance="a", tool="ETCH01", group="etch"}', values: 1x40}
      - {series: 'e10_degradation_since_timestamp_seconds{instance="a", tool="ETCH01"}', values: 86400x10}
      - {series: 'e10_degradation_rate_ratio{instance="a", tool="ETCH01"}', values: 5.217x10}
      - {series: 'e10_degradation_mtbf_before_seconds{instance="a", tool="ETCH01"}', values: 216000x10}
      - {series: 'e10_degradation_mtbf_after_seconds{instance="a", tool="ETCH01"}', values: 41400x10}
      - {series: 'e10_degradation_reason_failures{instance="a", tool="ETCH01", reason="He leak"}', values: 9x10}
      - {series: 'e10_degradation_reason_failures{instance="a", tool="ETCH01"}', values: 2x10}
      - {series: 'e10_degradation_alarm{instance="a", tool="ETCH01", module="PM1"}', values: 0x40}
      - {series: 'e10_entity_info{instance="a", tool="ETCH01", module="PM1", group="etch"}', values: 1x40}
    alert_rule_test:
      - {alertname: E10Degradation, eval_time: 4m}
      - alertname: E10Degradation
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, tool: ETCH01, group: etch}
            exp_annotations:
              summary: ETCH01 fails more often than it used to
              description: "The failure rate has been higher since 1970-01-02 00:00:00 +0000 UTC. The incident rate is 5.2 times what it was before. MTBF was 60 h and is now 11.5 h. He leak: 9 failures. No reason given: 2 failures."
              runbook: "http://a/runbooks#e10degradation"
      - {alertname: E10Degradation, eval_time: 11m}

  - name: degradation of a module with an awkward name stays active through a restart of its agent
    interval: 1m
    input_series:
      - {series: 'e10_degradation_alarm{instance="a", tool="A\"}\\", module="PM1"}', values: 1 1 stale}
      - {series: 'e10_entity_info{instance="a", tool="A\"}\\", module="PM1"}', values: 1 1 stale}
    alert_rule_test:
      - alertname: E10Degradation
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, tool: 'A"}\', module: PM1}
            exp_annotations:
              summary: A"}\/PM1 fails more often than it used to
              description: The failure rate has been higher.
              runbook: "http://a/runbooks#e10degradation"

  - name: a failure every ten minutes is a storm within the hour, and four failures are not a storm
    interval: 10m
    input_series:
      - {series: 'e10_incident_trips{instance="a", tool="T1", module="PM1"}', values: 1 2 3 4 5 6 0x9}
      - {series: 'e10_entity_info{instance="a", tool="T1", module="PM1", group="etch"}', values: 1x15}
      - {series: 'e10_incident_trips{instance="a", tool="T2"}', values: 4x15}
      - {series: 'e10_entity_info{instance="a", tool="T2"}', values: 1x15}
    alert_rule_test:
      - {alertname: E10FailureStorm, eval_time: 39m}
      - alertname: E10FailureStorm
        eval_time: 41m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: T1, module: PM1, group: etch}
            exp_annotations: {summary: T1/PM1 has failed 5 times in quick succession, runbook: "http://a/runbooks#e10failurestorm"}
      - {alertname: E10FailureStorm, eval_time: 85m}

  - name: the repair and peer alarms fire while they are active, with their explanations
    interval: 1m
    input_series:
      - {series: 'e10_repair_alarm{instance="a", tool="T1"}', values: 0x4 1x5 0x9}
      - {series: 'e10_repair_since_timestamp_seconds{instance="a", tool="T1"}', values: 86400x10}
      - {series: 'e10_repair_downtime_before_seconds{instance="a", tool="T1"}', values: 7200x10}
      - {series: 'e10_repair_downtime_after_seconds{instance="a", tool="T1"}', values: 23400x10}
      - {series: 'e10_peer_alarm{instance="a", tool="T1"}', values: 0x20}
      - {series: 'e10_entity_info{instance="a", tool="T1", group="etch"}', values: 1x20}
      - {series: 'e10_repair_alarm{instance="a", tool="T2"}', values: 0x20}
      - {series: 'e10_peer_alarm{instance="a", tool="T2"}', values: 0x4 1x5 0x9}
      - {series: 'e10_peer_since_timestamp_seconds{instance="a", tool="T2"}', values: 86400x10}
      - {series: 'e10_peer_rate_ratio{instance="a", tool="T2"}', values: 3.27x10}
      - {series: 'e10_entity_info{instance="a", tool="T2", group="etch"}', values: 1x20}
    alert_rule_test:
      - {alertname: E10SlowRepairs, eval_time: 4m}
      - {alertname: E10WorseThanPeers, eval_time: 4m}
      - alertname: E10SlowRepairs
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: T1, group: etch}
            exp_annotations:
              summary: T1 stays down longer than it used to
              description: The downtime per incident has been longer since 1970-01-02 00:00:00 +0000 UTC. It was 2 h and is now 6.5 h.
              runbook: "http://a/runbooks#e10slowrepairs"
      - alertname: E10WorseThanPeers
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: T2, group: etch}
            exp_annotations:
              summary: T2 fails more often than its peers
              description: It has had incidents 3.3 times as often as its peers since 1970-01-02 00:00:00 +0000 UTC.
              runbook: "http://a/runbooks#e10worsethanpeers"
      - {alertname: E10SlowRepairs, eval_time: 11m}
      - {alertname: E10WorseThanPeers, eval_time: 11m}

  - name: a tool's clock that stays ahead or behind fires once, and a small or passing error does not
    interval: 1m
    input_series:
      - {series: 'e10_clock_skew_seconds{instance="a", tool="ahead"}', values: 300x20}
      - {series: 'e10_clock_offset_seconds{instance="a", tool="ahead"}', values: 300x20}
      - {series: 'e10_clock_skew_seconds{instance="a", tool="behind"}', values: 0x20}
      - {series: 'e10_clock_offset_seconds{instance="a", tool="behind"}', values: -180x20}
      - {series: 'e10_clock_skew_seconds{instance="a", tool="mqtt"}', values: 240x20}
      - {series: 'e10_clock_offset_seconds{instance="a", tool="near"}', values: -100x20}
      - {series: 'e10_clock_skew_seconds{instance="a", tool="corrected"}', values: 300x9 0x10}
    alert_rule_test:
      - {alertname: E10ToolClockSkew, eval_time: 14m}
      - alertname: E10ToolClockSkew
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: ahead}
            exp_annotations: {summary: The clock of ahead differs by 5m 0s from the clock of the agent a, runbook: "http://a/runbooks#e10toolclockskew"}
          - exp_labels: {severity: warning, instance: a, tool: behind}
            exp_annotations: {summary: The clock of behind differs by 3m 0s from the clock of the agent a, runbook: "http://a/runbooks#e10toolclockskew"}
          - exp_labels: {severity: warning, instance: a, tool: mqtt}
            exp_annotations: {summary: The clock of mqtt differs by 4m 0s from the clock of the agent a, runbook: "http://a/runbooks#e10toolclockskew"}

  - name: an agent's clock that differs from Prometheus's, or that it distrusts, fires
    interval: 1m
    input_series:
      - {series: 'e10_agent_clock_seconds{instance="right"}', values: 30+60x10}
      - {series: 'e10_clock_trusted{instance="right"}', values: 1x10}
      - {series: 'e10_agent_clock_seconds{instance="ahead"}', values: 200+60x10}
      - {series: 'e10_agent_clock_seconds{instance="behind"}', values: -200+60x10}
      - {series: 'e10_clock_trusted{instance="behind"}', values: 0x10}
      - {series: 'e10_agent_clock_seconds{instance="distrusted"}', values: 0+60x10}
      - {series: 'e10_clock_trusted{instance="distrusted"}', values: 0x10}
    alert_rule_test:
      - {alertname: E10AgentClockWrong, eval_time: 1m}
      - alertname: E10AgentClockWrong
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: ahead}
            exp_annotations: {summary: The system clock of ahead is wrong, runbook: "http://ahead/runbooks#e10agentclockwrong"}
          - exp_labels: {severity: critical, instance: behind}
            exp_annotations: {summary: The system clock of behind is wrong, runbook: "http://behind/runbooks#e10agentclockwrong"}
          - exp_labels: {severity: critical, instance: distrusted}
            exp_annotations: {summary: The system clock of distrusted is wrong, runbook: "http://distrusted/runbooks#e10agentclockwrong"}

  - name: each missed target fires, and an undecided one or a short window does not
    interval: 1m
    input_series:
      - {series: 'e10_target_mtbf_status{instance="a", tool="T1", window="90d"}', values: -1x70}
      - {series: 'e10_target_mttr_status{instance="a", tool="T1", window="90d"}', values: -1x70}
      - {series: 'e10_target_uptime_status{instance="a", tool="T1", window="90d"}', values: 1x70}
      - {series: 'e10_target_mtbf_status{instance="a", tool="T2", window="90d"}', values: 0x70}
      - {series: 'e10_target_mttr_status{instance="a", tool="T2", window="24h"}', values: -1x70}
      - {series: 'e10_target_uptime_status{instance="a", tool="T2", window="90d"}', values: -1x70}
      - {series: 'e10_entity_info{instance="a", tool="T1", group="etch"}', values: 1x70}
      - {series: 'e10_entity_info{instance="a", tool="T2"}', values: 1x70}
    alert_rule_test:
      - {alertname: E10TargetMissed, eval_time: 59m}
      - alertname: E10TargetMissed
        eval_time: 61m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: T1, group: etch, window: 90d, target: MTBF}
            exp_annotations: {summary: T1 misses its MTBF target over 90d, runbook: "http://a/runbooks#e10targetmissed"}
          - exp_labels: {severity: warning, instance: a, tool: T1, group: etch, window: 90d, target: MTTR}
            exp_annotations: {summary: T1 misses its MTTR target over 90d, runbook: "http://a/runbooks#e10targetmissed"}
          - exp_labels: {severity: warning, instance: a, tool: T2, window: 90d, target: uptime}
            exp_annotations: {summary: T2 misses its uptime target over 90d, runbook: "http://a/runbooks#e10targetmissed"}

  - name: a failure fires past its own limit, with its reason, through a gap and lost contact, until it ends
    interval: 1m
    external_labels: {e10_url: "https://e10.fab"}
    input_series:
      - {series: 'e10_failure_onset_timestamp_seconds{instance="a", tool="T1", module="PM2"}', values: -14100x7 stale _x19 -14100x3 stale}
      - {series: 'e10_down_too_long_seconds{instance="a", tool="T1", module="PM2"}', values: 14400x7 stale _x19 14400x3 stale}
      - {series: 'e10_state_info{instance="a", tool="T1", module="PM2", reason="He leak", substate="repair"}', values: 1x7 stale}
      - {series: 'e10_state_info{instance="a", tool="T1", module="PM2", reason="He leak"}', values: _x28 1x3 stale}
      - {series: 'e10_state{instance="a", tool="T1", module="PM2", state="unknown"}', values: 0x7 stale _x19 1x3 0 0 stale}
      - {series: 'e10_entity_info{instance="a", tool="T1", module="PM2", source="bay3"}', values: 1x7 stale _x19 1x5 stale}
      - {series: 'e10_failure_onset_timestamp_seconds{instance="b", tool="T2"}', values: -14100x40}
      - {series: 'e10_down_too_long_seconds{instance="b", tool="T2"}', values: 43200x40}
      - {series: 'e10_state_info{instance="b", tool="T2"}', values: 1x40}
      - {series: 'e10_entity_info{instance="b", tool="T2"}', values: 1x40}
    alert_rule_test:
      - {alertname: E10DownTooLong, eval_time: 5m}
      - alertname: E10DownTooLong
        eval_time: 6m
        exp_alerts:
          - exp_labels: &down {severity: critical, instance: a, tool: T1, module: PM2, source: bay3}
            exp_annotations:
              summary: T1/PM2 has been in unscheduled downtime for 4h 1m 0s
              description: &leak He leak (repair), since 1969-12-31 20:05:00 +0000 UTC.
              runbook: &link "https://e10.fab/runbooks#e10downtoolong"
      - alertname: E10DownTooLong
        eval_time: 25m
        exp_alerts:
          - exp_labels: *down
            exp_annotations: {summary: T1/PM2 has been in unscheduled downtime for 4h 20m 0s, description: *leak, runbook: *link}
      - alertname: E10DownTooLong
        eval_time: 30m
        exp_alerts:
          - exp_labels: *down
            exp_annotations:
              summary: T1/PM2 has been in unscheduled downtime for 4h 25m 0s
              description: "He leak, since 1969-12-31 20:05:00 +0000 UTC. Contact is lost. The tool was down at the last contact."
              runbook: *link
      - {alertname: E10DownTooLong, eval_time: 32m}
      # A second gap does not bring it back.
      - {alertname: E10DownTooLong, eval_time: 36m}

  - name: a tool is not claimed twice by one agent under two names, or by an agent that took it over
    interval: 1m
    input_series:
      - {series: 'e10_entity_info{job="e10-agent", instance="pod", tool="T1"}', values: 1x20}
      - {series: 'process_start_time_seconds{job="e10-agent", instance="pod"}', values: 77x20}
      - {series: 'e10_entity_info{job="pods", instance="address", tool="T1"}', values: 1x20}
      - {series: 'process_start_time_seconds{job="pods", instance="address"}', values: 77x20}
      - {series: 'e10_entity_info{job="e10-agent", instance="old", tool="T2"}', values: 1 stale}
      - {series: 'e10_entity_info{job="e10-agent", instance="new", tool="T2"}', values: _ 1x20}
    alert_rule_test:
      - {alertname: E10ToolClaimedTwice, eval_time: 15m}

  - name: the alerts of a retired tool and of a source that was taken out end at once
    interval: 1m
    input_series:
      - {series: 'e10_build_info{instance="a"}', values: 1x20}
      - {series: 'e10_source_up{instance="a", source="T1"}', values: 0x9 stale}
      - {series: 'e10_degradation_alarm{instance="a", tool="T1"}', values: 1x9 stale}
      - {series: 'e10_entity_info{instance="a", tool="T1"}', values: 1x9 stale}
      - {series: 'e10_entity_info{instance="a", tool="T2"}', values: 1x20}
    alert_rule_test:
      - {alertname: E10SourceDown, eval_time: 10m}
      - {alertname: E10Degradation, eval_time: 10m}

  - name: low coverage fires for a gap and for a tool that never reported, not for a new or imported tool or a silent platform
    interval: 1m
    input_series:
      - {series: 'e10_coverage_ratio{instance="a", tool="GAP", window="24h"}', values: 0.5x70}
      - {series: 'e10_state_seconds{instance="a", tool="GAP", window="all", state="standby"}', values: 50000x70}
      - {series: 'e10_state_seconds{instance="a", tool="GAP", window="all", state="unknown"}', values: 43200x70}
      - {series: 'e10_entity_info{instance="a", tool="GAP"}', values: 1x70}
      - {series: 'e10_coverage_ratio{instance="a", tool="IMPORTED", window="24h"}', values: 0x70}
      - {series: 'e10_events_total{instance="a", tool="IMPORTED"}', values: 90x70}
      - {series: 'e10_entity_info{instance="a", tool="IMPORTED"}', values: 1x70}
      - {series: 'e10_coverage_ratio{instance="a", tool="NEVER", window="24h"}', values: 0x70}
      - {series: 'e10_state_seconds{instance="a", tool="NEVER", window="all", state="unknown"}', values: 0x70}
      - {series: 'e10_events_total{instance="a", tool="NEVER"}', values: 0x70}
      - {series: 'e10_entity_info{instance="a", tool="NEVER"}', values: 1x70}
      - {series: 'e10_coverage_ratio{instance="a", tool="NEW", window="24h"}', values: 0.1x70}
      - {series: 'e10_state_seconds{instance="a", tool="NEW", window="all", state="standby"}', values: 8640x70}
      - {series: 'e10_entity_info{instance="a", tool="NEW"}', values: 1x70}
      - {series: 'e10_coverage_ratio{instance="a", tool="CT", window="24h"}', values: 0x70}
      - {series: 'e10_events_total{instance="a", tool="CT"}', values: 0x70}
      - {series: 'e10_entity_info{instance="a", tool="CT"}', values: 1x70}
      - {series: 'e10_coverage_ratio{instance="a", tool="CT", module="PM1", window="24h"}', values: 0.95x70}
      - {series: 'e10_events_total{instance="a", tool="CT", module="PM1"}', values: 7x70}
      - {series: 'e10_entity_info{instance="a", tool="CT", module="PM1"}', values: 1x70}
    alert_rule_test:
      - {alertname: E10LowCoverage, eval_time: 59m}
      - alertname: E10LowCoverage
        eval_time: 61m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, tool: GAP, window: 24h}
            exp_annotations: {summary: GAP had a known state for only 50% of the last 24h, runbook: "http://a/runbooks#e10lowcoverage"}
          - exp_labels: {severity: warning, instance: a, tool: NEVER, window: 24h}
            exp_annotations: {summary: NEVER had a known state for only 0% of the last 24h, runbook: "http://a/runbooks#e10lowcoverage"}

  - name: failures with no lengths withhold the MTTR of their group and of the fleet
    interval: 1m
    input_series:
      - {series: 'e10_entity_info{instance="a", tool="A", group="etch"}', values: 1x3}
      - {series: 'e10_failures{instance="a", tool="A", window="7d"}', values: 4x3}
      - {series: 'e10_repair_seconds{instance="a", tool="A", window="7d"}', values: 0x3}
      - {series: 'e10_lengths_unknown{instance="a", tool="A", window="7d"}', values: 1x3}
      - {series: 'e10_entity_info{instance="a", tool="B", group="cvd"}', values: 1x3}
      - {series: 'e10_failures{instance="a", tool="B", window="7d"}', values: 2x3}
      - {series: 'e10_repair_seconds{instance="a", tool="B", window="7d"}', values: 600x3}
    promql_expr_test:
      - expr: group:e10_mttr_seconds:ratio or fleet:e10_mttr_seconds:ratio
        eval_time: 3m
        exp_samples:
          - {labels: 'group:e10_mttr_seconds:ratio{group="cvd", window="7d"}', value: 300}

  - name: a tool whose module is on another agent is claimed twice, and one with two modules is not
    interval: 1m
    input_series:
      - {series: 'e10_entity_info{instance="a", tool="T1"}', values: 1x20}
      - {series: 'e10_entity_info{instance="b", tool="T1", module="PM1"}', values: 1x20}
      - {series: 'e10_entity_info{instance="a", tool="T2", module="PM1"}', values: 1x20}
      - {series: 'e10_entity_info{instance="a", tool="T2", module="PM2"}', values: 1x20}
    alert_rule_test:
      - {alertname: E10ToolClaimedTwice, eval_time: 9m}
      - alertname: E10ToolClaimedTwice
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, tool: T1}
            exp_annotations:
              summary: T1 is reported by 2 agents
              description: "Each of these agents may have only a part of its events: a b"
              runbook: "http://a/runbooks#e10toolclaimedtwice"

  - name: a source that stays down fires, and one that reconnects does not
    interval: 1m
    input_series:
      - {series: 'e10_source_up{instance="a", source="CVD07"}', values: 1 0x10}
      - {series: 'e10_source_up{instance="a", source="broker"}', values: 1 0 0 1 0 0 0 0 1}
    alert_rule_test:
      - {alertname: E10SourceDown, eval_time: 5m}
      - alertname: E10SourceDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, source: CVD07}
            exp_annotations: {summary: a has no contact with CVD07, runbook: "http://a/runbooks#e10sourcedown"}

  - name: a new rejection fires for half an hour, and old ones do not
    interval: 1m
    input_series:
      - {series: 'e10_events_rejected_total{instance="a", source="CVD07"}', values: 5x9 6x40}
    alert_rule_test:
      - {alertname: E10RejectedEvents, eval_time: 9m}
      - alertname: E10RejectedEvents
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, source: CVD07}
            exp_annotations: {summary: a can't read messages from CVD07, runbook: "http://a/runbooks#e10rejectedevents"}
      - {alertname: E10RejectedEvents, eval_time: 45m}

  - name: a journal that is full, unreadable or hung fires, and a busy or idle one does not
    interval: 1m
    input_series:
      - {series: 'e10_journal_writable{instance="full"}', values: 1x4 0x5}
      - {series: 'e10_ready{instance="full"}', values: 1x4 0x5}
      - {series: 'e10_ready{instance="unreadable"}', values: 1x4 0x5}
      - {series: 'e10_clock_trusted{instance="unreadable"}', values: 1x10}
      - {series: 'e10_ready{instance="in-1970"}', values: 0x10}
      - {series: 'e10_clock_trusted{instance="in-1970"}', values: 0x10}
      - {series: 'e10_journal_queued_events{instance="hung"}', values: 0x4 40x5}
      - {series: 'e10_journal_commit_seconds_count{instance="hung"}', values: 9x10}
      - {series: 'e10_journal_queued_events{instance="busy"}', values: 40x10}
      - {series: 'e10_journal_commit_seconds_count{instance="busy"}', values: 0+100x10}
      - {series: 'e10_journal_queued_events{instance="idle"}', values: 0x10}
      - {series: 'e10_journal_commit_seconds_count{instance="idle"}', values: 9x10}
    alert_rule_test:
      - {alertname: E10JournalFailing, eval_time: 6m}
      - alertname: E10JournalFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, instance: full}
            exp_annotations: {summary: full can't use its journal, runbook: "http://full/runbooks#e10journalfailing"}
          - exp_labels: {severity: critical, instance: unreadable}
            exp_annotations: {summary: unreadable can't use its journal, runbook: "http://unreadable/runbooks#e10journalfailing"}
          - exp_labels: {severity: critical, instance: hung}
            exp_annotations: {summary: hung can't use its journal, runbook: "http://hung/runbooks#e10journalfailing"}

  - name: an agent that is down or has vanished fires, and a restart or another job does not
    interval: 1m
    input_series:
      - {series: 'up{job="e10-agent", instance="down"}', values: 1 0x20}
      - {series: 'up{job="e10-agent", instance="gone"}', values: 1 stale}
      - {series: 'up{job="e10-agent", instance="restarted"}', values: 1 0 0 1x20}
      - {series: 'up{job="node", instance="other"}', values: 0x20}
    alert_rule_test:
      - {alertname: E10AgentAbsent, eval_time: 5m}
      - alertname: E10AgentAbsent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: e10-agent, instance: down}
            exp_annotations: {summary: The agent down does not answer, description: &advice "Prometheus's Targets page has the error. If the agent does not start, the last line of its log says why.", runbook: "http://down/runbooks#e10agentabsent"}
          - exp_labels: {severity: critical, job: e10-agent, instance: gone}
            exp_annotations: {summary: The agent gone does not answer, description: *advice, runbook: "http://gone/runbooks#e10agentabsent"}

  - name: no agent at all fires
    interval: 1m
    input_series:
      - {series: 'up{job="node", instance="other"}', values: 1x10}
    alert_rule_test:
      - alertname: E10AgentAbsent
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: e10-agent}
            exp_annotations: {summary: Prometheus has no target in the job e10-agent, description: *advice, runbook: "http://127.0.0.1:19010/runbooks#e10agentabsent"}

  - name: a refused config fires until a good one is taken
    interval: 1m
    input_series:
      - {series: 'e10_config_last_reload_successful{instance="a"}', values: 1 0x7 1}
    alert_rule_test:
      - alertname: E10ReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a refused its new config, and still uses the old one
              runbook: "http://a/runbooks#e10reloadfailed"
      - {alertname: E10ReloadFailed, eval_time: 9m}

  - name: an agent without the rules' windows fires, and one with them or with no events does not
    interval: 1m
    input_series:
      - {series: 'e10_events_total{instance="whole", tool="T1"}', values: 3x20}
      - {series: 'e10_coverage_ratio{instance="whole", tool="T1", window="24h"}', values: 1x20}
      - {series: 'e10_failures{instance="whole", tool="T1", window="90d"}', values: 0x20}
      - {series: 'e10_events_total{instance="lacking", tool="T2"}', values: 3x20}
      - {series: 'e10_coverage_ratio{instance="lacking", tool="T2", window="24h"}', values: 1x20}
      - {series: 'e10_failures{instance="lacking", tool="T2", window="30d"}', values: 0x20}
      - {series: 'e10_events_total{instance="new", tool="T3"}', values: 0x20}
    alert_rule_test:
      - {alertname: E10FiguresMissing, eval_time: 14m}
      - alertname: E10FiguresMissing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: lacking}
            exp_annotations:
              summary: lacking does not export the figures that the alert rules need
              runbook: "http://lacking/runbooks#e10figuresmissing"

  - name: three tools with 100 productive hours each and 1, 9 and 0 failures have an MTBF of 30 h
    interval: 1m
    input_series:
      - {series: 'e10_entity_info{instance="a", tool="T1", group="etch"}', values: "1"}
      - {series: 'e10_state_seconds{instance="a", tool="T1", window="7d", state="productive"}', values: "360000"}
      - {series: 'e10_productive_failures{instance="a", tool="T1", window="7d"}', values: "1"}
      - {series: 'e10_entity_info{instance="a", tool="T2", group="etch"}', values: "1"}
      - {series: 'e10_state_seconds{instance="a", tool="T2", window="7d", state="productive"}', values: "360000"}
      - {series: 'e10_productive_failures{instance="a", tool="T2", window="7d"}', values: "9"}
      - {series: 'e10_entity_info{instance="b", tool="T3", group="etch"}', values: "1"}
      - {series: 'e10_state_seconds{instance="b", tool="T3", window="7d", state="productive"}', values: "360000"}
      - {series: 'e10_productive_failures{instance="b", tool="T3", window="7d"}', values: "0"}
      # A module of T1, and T2 again on a second agent. Neither may change the group's figure.
      - {series: 'e10_entity_info{instance="a", tool="T1", module="PM1", group="etch"}', values: "1"}
      - {series: 'e10_state_seconds{instance="a", tool="T1", module="PM1", window="7d", state="productive"}', values: "36000"}
      - {series: 'e10_productive_failures{instance="a", tool="T1", module="PM1", window="7d"}', values: "5"}
      - {series: 'e10_entity_info{instance="b", tool="T2", group="etch"}', values: "1"}
      - {series: 'e10_state_seconds{instance="b", tool="T2", window="7d", state="productive"}', values: "360000"}
      - {series: 'e10_productive_failures{instance="b", tool="T2", window="7d"}', values: "9"}
      # A tool with no group and no failure: it has no MTBF, but its time counts for the fleet.
      - {series: 'e10_entity_info{instance="b", tool="T4"}', values: "1"}
      - {series: 'e10_state_seconds{instance="b", tool="T4", window="7d", state="productive"}', values: "360000"}
      - {series: 'e10_productive_failures{instance="b", tool="T4", window="7d"}', values: "0"}
    promql_expr_test:
      - expr: group:e10_mtbf_productive_seconds:ratio / 3600
        exp_samples: [{labels: '{group="etch", window="7d"}', value: 30}]
      - expr: fleet:e10_mtbf_productive_seconds:ratio / 3600
        exp_samples: [{labels: '{window="7d"}', value: 40}]
      - expr: group_module:e10_mtbf_productive_seconds:ratio / 3600
        exp_samples: [{labels: '{group="etch", module="PM1", window="7d"}', value: 2}]
      - expr: sum(fleet:e10_tools:count)
        exp_samples: [{labels: "{}", value: 4}]
