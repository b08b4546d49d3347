# Made from deploy/prometheus/rules/ by `python deploy/generate`. Edit those.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: e10-agent
  labels:
    app.kubernetes.io/name: e10-agent
spec:
  groups:
    - name: e10-tools
      rules:
        # The alarm has its own hysteresis, so there is no `for`. Looking back 15 minutes keeps the alert
        # up while an agent restarts.
        - alert: E10Degradation
          expr: |
            (last_over_time(e10_degradation_alarm[15m]) == 1)
            * on (instance, tool, module) group_right ()
            max by (instance, tool, module, group) (last_over_time(e10_entity_info[15m]))
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} fails more often than it used to"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              Failures have come faster
              {{- range print "e10_degradation_since_timestamp_seconds" $own | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
              {{- range print "round(e10_degradation_rate_ratio" $own ", 0.1)" | query }} Incidents come {{ .Value }} times as often.{{ end }}
              {{- range print "round(e10_degradation_mtbf_before_seconds" $own " / 3600, 0.01)" | query }} MTBF was {{ .Value }} h{{ end }}
              {{- range print "round(e10_degradation_mtbf_after_seconds" $own " / 3600, 0.01)" | query }} and is now {{ .Value }} h.{{ end }}
              {{- range print "round(e10_degradation_mcbf_before_cycles" $own ")" | query }} MCBF was {{ .Value }}{{ end }}
              {{- range print "round(e10_degradation_mcbf_after_cycles" $own ")" | query }} and is now {{ .Value }} cycles.{{ end }}
              {{- range print "sort_desc(e10_degradation_reason_failures" $own ")" | query }} {{ or .Labels.reason "No reason given" }}: {{ .Value }} failures.{{ end }}
            runbook: docs/runbooks.md#e10degradation

        # The alarms count a storm as one incident. An incident closes soon after its last failure, and
        # looking back keeps one alert up through a storm that pauses.
        - alert: E10FailureStorm
          expr: |
            (max_over_time(e10_incident_trips[30m]) >= 5)
            * on (instance, tool, module) group_left (group)
            max by (instance, tool, module, group) (last_over_time(e10_entity_info[15m]))
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} has failed {{ $value }} times in quick succession"
            runbook: docs/runbooks.md#e10failurestorm

        - alert: E10SlowRepairs
          expr: |
            (last_over_time(e10_repair_alarm[15m]) == 1)
            * on (instance, tool, module) group_right ()
            max by (instance, tool, module, group) (last_over_time(e10_entity_info[15m]))
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} stays down longer than it used to"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              Incidents have cost more downtime
              {{- range print "e10_repair_since_timestamp_seconds" $own | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
              {{- range print "round(e10_repair_downtime_before_seconds" $own " / 36) / 100" | query }} Each took {{ .Value }} h{{ end }}
              {{- range print "round(e10_repair_downtime_after_seconds" $own " / 36) / 100" | query }} and now takes {{ .Value }} h.{{ end }}
            runbook: docs/runbooks.md#e10slowrepairs

        - alert: E10WorseThanPeers
          expr: |
            (last_over_time(e10_peer_alarm[15m]) == 1)
            * on (instance, tool, module) group_right ()
            max by (instance, tool, module, group) (last_over_time(e10_entity_info[15m]))
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} fails more often than its peers"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              It has had incidents
              {{- range print "round(e10_peer_rate_ratio" $own ", 0.1)" | query }} {{ .Value }} times as often as{{ else }} more often than{{ end }} its peers
              {{- range print "e10_peer_since_timestamp_seconds" $own | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
            runbook: docs/runbooks.md#e10worsethanpeers

        - alert: E10ToolClockSkew
          expr: max by (instance, tool) (e10_clock_skew_seconds > 120 or abs(e10_clock_offset_seconds) > 120)
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "The clock of {{ $labels.tool }} is {{ $value | humanizeDuration }} from that of {{ $labels.instance }}"
            runbook: docs/runbooks.md#e10toolclockskew

        - alert: E10TargetMissed
          expr: |
            (
              label_replace(e10_target_mtbf_status{window="90d"} == -1, "target", "MTBF", "", "")
              or label_replace(e10_target_mttr_status{window="90d"} == -1, "target", "MTTR", "", "")
              or label_replace(e10_target_uptime_status{window="90d"} == -1, "target", "uptime", "", "")
            )
            * on (instance, tool, module) group_left (group) e10_entity_info
          for: 1h
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} misses its {{ $labels.target }} target over {{ $labels.window }}"
            runbook: docs/runbooks.md#e10targetmissed

        - alert: E10DownTooLong
          expr: |
            (
              (time() - e10_state_since_timestamp_seconds > 4 * 3600)
              and on (instance, tool, module) (e10_state{state="unscheduled_downtime"} == 1)
            )
            * on (instance, tool, module) group_left (group) e10_entity_info
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} has been in unscheduled downtime for {{ $value | humanizeDuration }}"
            runbook: docs/runbooks.md#e10downtoolong

        # Not for an entity in its first day, nor for a cluster's platform that leaves reporting to its modules.
        - alert: E10LowCoverage
          expr: |
            (
              (e10_coverage_ratio{window="24h"} < 0.9)
              unless on (instance, tool, module)
                (0 < sum by (instance, tool, module) (e10_state_seconds{window="all"}) < 24 * 3600)
              unless on (instance, tool, module)
                (e10_events_total{module=""} == 0 and on (instance, tool) e10_events_total{module!=""})
            )
            * on (instance, tool, module) group_left (group) e10_entity_info
          for: 1h
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} had a known state for only {{ $value | humanizePercentage }} of the last {{ $labels.window }}"
            runbook: docs/runbooks.md#e10lowcoverage

        - alert: E10ToolClaimedTwice
          expr: count by (tool) (count by (tool, instance) (e10_entity_info)) > 1
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }} is claimed by {{ $value }} agents"
            description: >-
              Its events may be split between them:
              {{- range printf "count by (instance) (e10_entity_info{tool=%q})" $labels.tool | query | sortByLabel "instance" }} {{ .Labels.instance }}{{ end }}
            runbook: docs/runbooks.md#e10toolclaimedtwice

    - name: e10-agents
      rules:
        - alert: E10SourceDown
          expr: e10_source_up == 0
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.instance }} has no contact with {{ $labels.source }}"
            runbook: docs/runbooks.md#e10sourcedown

        - alert: E10RejectedEvents
          expr: increase(e10_events_rejected_total[30m]) > 0
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} can't read messages from {{ $labels.source }}"
            runbook: docs/runbooks.md#e10rejectedevents

        # A disk that hangs gives no error: events wait, and nothing is committed.
        - alert: E10JournalFailing
          expr: |
            e10_journal_writable == 0
            or (e10_ready == 0 unless on (instance) e10_clock_trusted == 0)
            or (e10_journal_queued_events > 0 and increase(e10_journal_commit_seconds_count[3m]) == 0)
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.instance }} can't use its journal"
            runbook: docs/runbooks.md#e10journalfailing

        - alert: E10AgentClockWrong
          expr: |
            abs(e10_agent_clock_seconds - timestamp(e10_agent_clock_seconds)) > 120
            or e10_clock_trusted == 0
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: "The system clock of {{ $labels.instance }} is wrong"
            runbook: docs/runbooks.md#e10agentclockwrong

        # The first line also finds a target that has vanished from service discovery within a day.
        - alert: E10AgentAbsent
          expr: |
            max by (job, instance) (present_over_time(up{job="e10-agent"}[1d]))
            unless on (instance) (up{job="e10-agent"} == 1)
            or absent_over_time(up{job="e10-agent"}[1d])
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: '{{ with $labels.instance }}The agent {{ . }} does not answer{{ else }}Prometheus knows of no e10-agent{{ end }}'
            runbook: docs/runbooks.md#e10agentabsent

        - alert: E10ReloadFailed
          expr: e10_config_last_reload_successful == 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} refused its new config, and runs on the old one"
            runbook: docs/runbooks.md#e10reloadfailed

        # Without this, other `windows` or a `metrics.exclude` would silence the rules above unnoticed.
        - alert: E10FiguresMissing
          expr: |
            count by (instance) (
              e10_events_total > 0
              unless on (instance) (e10_coverage_ratio{window="24h"} and on (instance) e10_failures{window="90d"})
            )
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} does not export the figures that the alert rules need"
            runbook: docs/runbooks.md#e10figuresmissing
    - name: e10-rollups
      rules:
        - record: tool:e10_group:info
          expr: topk by (tool) (1, max by (tool, group) (e10_entity_info))

        - record: group:e10_tools:count
          expr: count by (group) (tool:e10_group:info)
        - record: group:e10_state:sum
          expr: |
            sum by (group, state) (
              max by (tool, state) (e10_state{module=""}) * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_state_seconds:sum
          expr: |
            sum by (group, window, state) (
              max by (tool, window, state) (e10_state_seconds{module=""})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_failures:sum
          expr: |
            sum by (group, window) (
              max by (tool, window) (e10_failures{module=""})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_productive_failures:sum
          expr: |
            sum by (group, window) (
              max by (tool, window) (e10_productive_failures{module=""})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_downtime_events:sum
          expr: |
            sum by (group, window) (
              max by (tool, window) (e10_downtime_events{module=""})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_repair_seconds:sum
          expr: |
            sum by (group, window) (
              max by (tool, window) (e10_repair_seconds{module=""})
              * on (tool) group_left (group) tool:e10_group:info
            )

        - record: fleet:e10_tools:count
          expr: sum(group:e10_tools:count)
        - record: fleet:e10_state:sum
          expr: sum by (state) (group:e10_state:sum)
        - record: fleet:e10_state_seconds:sum
          expr: sum by (window, state) (group:e10_state_seconds:sum)
        - record: fleet:e10_failures:sum
          expr: sum by (window) (group:e10_failures:sum)
        - record: fleet:e10_productive_failures:sum
          expr: sum by (window) (group:e10_productive_failures:sum)
        - record: fleet:e10_downtime_events:sum
          expr: sum by (window) (group:e10_downtime_events:sum)
        - record: fleet:e10_repair_seconds:sum
          expr: sum by (window) (group:e10_repair_seconds:sum)

        - record: group:e10_mtbf_productive_seconds:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state="productive"})
            / (group:e10_productive_failures:sum > 0)
        - record: group:e10_mttr_seconds:ratio
          expr: |
            group:e10_repair_seconds:sum
            / (group:e10_failures:sum > 0)
        - record: group:e10_mtol_seconds:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state=~"scheduled_downtime|unscheduled_downtime"})
            / (group:e10_downtime_events:sum > 0)
        - record: group:e10_operational_uptime:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state=~"productive|standby|engineering"})
            / (sum without (state) (group:e10_state_seconds:sum{state!~"non_scheduled|unknown"}) > 0)
        - record: group:e10_operational_utilization:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state="productive"})
            / (sum without (state) (group:e10_state_seconds:sum{state!~"non_scheduled|unknown"}) > 0)
        - record: group:e10_coverage:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state!="unknown"})
            / (sum without (state) (group:e10_state_seconds:sum) > 0)

        - record: fleet:e10_mtbf_productive_seconds:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state="productive"})
            / (fleet:e10_productive_failures:sum > 0)
        - record: fleet:e10_mttr_seconds:ratio
          expr: |
            fleet:e10_repair_seconds:sum
            / (fleet:e10_failures:sum > 0)
        - record: fleet:e10_mtol_seconds:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state=~"scheduled_downtime|unscheduled_downtime"})
            / (fleet:e10_downtime_events:sum > 0)
        - record: fleet:e10_operational_uptime:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state=~"productive|standby|engineering"})
            / (sum without (state) (fleet:e10_state_seconds:sum{state!~"non_scheduled|unknown"}) > 0)
        - record: fleet:e10_operational_utilization:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state="productive"})
            / (sum without (state) (fleet:e10_state_seconds:sum{state!~"non_scheduled|unknown"}) > 0)
        - record: fleet:e10_coverage:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state!="unknown"})
            / (sum without (state) (fleet:e10_state_seconds:sum) > 0)

        # The modules of one name, over a group's tools.
        - record: group_module:e10_productive_seconds:sum
          expr: |
            sum by (group, module, window) (
              max by (tool, module, window) (e10_state_seconds{module!="", state="productive"})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group_module:e10_productive_failures:sum
          expr: |
            sum by (group, module, window) (
              max by (tool, module, window) (e10_productive_failures{module!=""})
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group_module:e10_mtbf_productive_seconds:ratio
          expr: |
            group_module:e10_productive_seconds:sum
            / (group_module:e10_productive_failures:sum > 0)
