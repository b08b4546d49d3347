# Made from deploy/prometheus/rules/ by `python deploy/generate`. Edit those files, and not this one.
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
        # Some series end permanently, such as those of a retired tool. `last_over_time` would keep them for an
        # hour. So these two rules repeat their own last result instead, and only while the agent does not answer.
        - record: entity:e10_entity_info:held
          expr: |
            topk by (instance, tool, module) (1, max by (instance, tool, module, group, source) (e10_entity_info))
            or (
              (entity:e10_entity_info:held unless on (instance) e10_entity_info)
              and on (instance) present_over_time(e10_entity_info[1h])
            )
        - record: entity:e10_overdue_failure_onset_timestamp_seconds:held
          expr: |
            (
              max by (instance, tool, module) (e10_failure_onset_timestamp_seconds)
              < time() - max by (instance, tool, module) (e10_down_too_long_seconds)
            )
            * on (instance, tool, module) group_left (reason, substate)
            topk by (instance, tool, module) (1, e10_state_info)
            or (
              (entity:e10_overdue_failure_onset_timestamp_seconds:held unless on (instance) e10_entity_info)
              and on (instance) entity:e10_entity_info:held
            )

        # The agent itself keeps an alarm from switching on and off quickly, so these rules need no `for`.
        - alert: E10Degradation
          expr: |
            (max by (instance, tool, module) (last_over_time(e10_degradation_alarm[1h])) == 1)
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} fails more often than it used to"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              The failure rate has been higher
              {{- range print "max(e10_degradation_since_timestamp_seconds" $own ")" | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
              {{- range print "round(max(e10_degradation_rate_ratio" $own "), 0.1)" | query }} The incident rate is {{ .Value }} times what it was before.{{ end }}
              {{- range print "round(max(e10_degradation_mtbf_before_seconds" $own ") / 3600, 0.01)" | query }} MTBF was {{ .Value }} h{{ end }}
              {{- range print "round(max(e10_degradation_mtbf_after_seconds" $own ") / 3600, 0.01)" | query }} and is now {{ .Value }} h.{{ end }}
              {{- range print "round(max(e10_degradation_mcbf_before_cycles" $own "))" | query }} MCBF was {{ .Value }}{{ end }}
              {{- range print "round(max(e10_degradation_mcbf_after_cycles" $own "))" | query }} and is now {{ .Value }} cycles.{{ end }}
              {{- range print "sort_desc(max by (reason) (e10_degradation_reason_failures" $own "))" | query }} {{ or .Labels.reason "No reason given" }}: {{ .Value }} failures.{{ end }}
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10degradation'

        # A storm is many failures in quick succession. The alarms count it as one incident, which ends soon after
        # its last failure. The rule looks back 30 minutes, so that a storm with a pause is still one alert.
        - alert: E10FailureStorm
          expr: |
            (max by (instance, tool, module) (max_over_time(e10_incident_trips[30m]) or last_over_time(e10_incident_trips[1h])) >= 5)
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} has failed {{ $value }} times in quick succession"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10failurestorm'

        - alert: E10SlowRepairs
          expr: |
            (max by (instance, tool, module) (last_over_time(e10_repair_alarm[1h])) == 1)
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} stays down longer than it used to"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              The downtime per incident has been longer
              {{- range print "max(e10_repair_since_timestamp_seconds" $own ")" | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
              {{- range print "round(max(e10_repair_downtime_before_seconds" $own ") / 36) / 100" | query }} It was {{ .Value }} h{{ end }}
              {{- range print "round(max(e10_repair_downtime_after_seconds" $own ") / 36) / 100" | query }} and is now {{ .Value }} h.{{ end }}
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10slowrepairs'

        - alert: E10WorseThanPeers
          expr: |
            (max by (instance, tool, module) (last_over_time(e10_peer_alarm[1h])) == 1)
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} fails more often than its peers"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              It has had incidents
              {{- range print "round(max(e10_peer_rate_ratio" $own "), 0.1)" | query }} {{ .Value }} times as often as{{ else }} more often than{{ end }} its peers
              {{- range print "max(e10_peer_since_timestamp_seconds" $own ")" | query }} since {{ .Value | humanizeTimestamp }}{{ end }}.
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10worsethanpeers'

        - alert: E10ToolClockSkew
          expr: |
            max by (instance, tool) (
              last_over_time(e10_clock_skew_seconds[1h]) > 120 or abs(last_over_time(e10_clock_offset_seconds[1h])) > 120
            )
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "The clock of {{ $labels.tool }} differs by {{ $value | humanizeDuration }} from the clock of the agent {{ $labels.instance }}"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10toolclockskew'

        - alert: E10TargetMissed
          expr: |
            max by (instance, tool, module, window, target) (
              label_replace(last_over_time(e10_target_mtbf_status{window="90d"}[1h]) == -1, "target", "MTBF", "", "")
              or label_replace(last_over_time(e10_target_mttr_status{window="90d"}[1h]) == -1, "target", "MTTR", "", "")
              or label_replace(last_over_time(e10_target_uptime_status{window="90d"}[1h]) == -1, "target", "uptime", "", "")
            )
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          for: 1h
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} misses its {{ $labels.target }} target over {{ $labels.window }}"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10targetmissed'

        - alert: E10DownTooLong
          expr: |
            (time() - max by (instance, tool, module) (entity:e10_overdue_failure_onset_timestamp_seconds:held))
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} has been in unscheduled downtime for {{ $value | humanizeDuration }}"
            description: >-
              {{- $own := printf "{instance=%q,tool=%q,module=%q}" $labels.instance $labels.tool $labels.module -}}
              {{- range print "entity:e10_overdue_failure_onset_timestamp_seconds:held" $own | query -}}
              {{ or .Labels.reason "No reason given" }}{{ with .Labels.substate }} ({{ . }}){{ end }}, since {{ .Value | humanizeTimestamp }}.
              {{- end }}
              {{- range print "max(e10_state" $own " and e10_state{state='unknown'}) == 1" | query }} Contact is lost. The tool was down at the last contact.{{ end }}
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10downtoolong'

        # The three `unless` parts leave out:
        # - a tool or module with less than a day of history;
        # - a tool that has only been imported, because its state is unknown from the end of its last file;
        # - a cluster tool's platform, if only its modules report.
        - alert: E10LowCoverage
          expr: |
            (
              (max by (instance, tool, module, window) (last_over_time(e10_coverage_ratio{window="24h"}[1h])) < 0.9)
              unless on (instance, tool, module)
                (0 < sum without (state) (last_over_time(e10_state_seconds{window="all"}[1h])) < 24 * 3600)
              unless on (instance, tool, module) (
                last_over_time(e10_events_total[1h]) > 0
                and on (instance, tool, module) entity:e10_entity_info:held{source=""}
              )
              unless on (instance, tool, module) (
                last_over_time(e10_events_total{module=""}[1h]) == 0
                and on (instance, tool) entity:e10_entity_info:held{module!=""}
              )
            )
            * on (instance, tool, module) group_left (group, source) entity:e10_entity_info:held
          for: 1h
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }}{{ with $labels.module }}/{{ . }}{{ end }} had a known state for only {{ $value | humanizePercentage }} of the last {{ $labels.window }}"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10lowcoverage'

        # The first `unless` leaves out one agent that two jobs scrape under two names. The second keeps the alert
        # from starting because of an agent that no longer answers, since its tools may have moved to another.
        - alert: E10ToolClaimedTwice
          expr: |
            count by (tool) (count by (tool, instance) (entity:e10_entity_info:held)) > 1
            unless on (tool) (
              max by (tool) (count by (tool, job) (count by (tool, job, instance) (last_over_time(e10_entity_info[1h])))) == 1
              and stddev by (tool) (
                max by (tool, instance) (entity:e10_entity_info:held)
                * on (instance) group_left () max by (instance) (last_over_time(process_start_time_seconds[1h]))
              ) == 0
            )
            unless on (tool) (
              count by (tool) (count by (tool, instance) (e10_entity_info)) == 1
              unless on (tool) ALERTS{alertname="E10ToolClaimedTwice", alertstate="firing"}
            )
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.tool }} is reported by {{ $value }} agents"
            description: >-
              Each of these agents may have only a part of its events:
              {{- range printf "count by (instance) (entity:e10_entity_info:held{tool=%q})" $labels.tool | query | sortByLabel "instance" }} {{ .Labels.instance }}{{ end }}
            runbook: '{{ or $externalLabels.e10_url (print "http://" (printf "entity:e10_entity_info:held{tool=%q}" $labels.tool | query | sortByLabel "instance" | first | label "instance")) }}/runbooks#e10toolclaimedtwice'

    - name: e10-agents
      rules:
        # The `unless` part leaves out a source that has been removed from the config.
        - alert: E10SourceDown
          expr: |
            max by (instance, source) (last_over_time(e10_source_up[1h])) == 0
            unless on (instance, source) (
              last_over_time(e10_source_up[1h]) and on (instance) e10_build_info unless e10_source_up
            )
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.instance }} has no contact with {{ $labels.source }}"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10sourcedown'

        - alert: E10RejectedEvents
          expr: |
            max by (instance, source) (increase(e10_events_rejected_total[30m])) > 0
            or max by (instance, source) (
              ALERTS{alertname="E10RejectedEvents"} and on (instance, source) last_over_time(e10_events_rejected_total[1h])
              unless on (instance, source) e10_events_rejected_total
            )
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} can't read messages from {{ $labels.source }}"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10rejectedevents'

        # A disk that hangs gives no error. So the rule also fires if events are waiting and nothing is committed.
        - alert: E10JournalFailing
          expr: |
            max by (instance) (
              last_over_time(e10_journal_writable[1h]) == 0
              or (last_over_time(e10_ready[1h]) == 0 unless on (instance) last_over_time(e10_clock_trusted[1h]) == 0)
              or (e10_journal_queued_events > 0 and increase(e10_journal_commit_seconds_count[3m]) == 0)
              or (
                ALERTS{alertname="E10JournalFailing"} and on (instance) last_over_time(e10_journal_queued_events[1h])
                unless on (instance) e10_journal_queued_events
              )
            )
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.instance }} can't use its journal"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10journalfailing'

        - alert: E10AgentClockWrong
          expr: |
            max by (instance) (
              abs(e10_agent_clock_seconds - timestamp(e10_agent_clock_seconds)) > 120
              or last_over_time(e10_clock_trusted[1h]) == 0
              or (
                ALERTS{alertname="E10AgentClockWrong"} and on (instance) last_over_time(e10_agent_clock_seconds[1h])
                unless on (instance) e10_agent_clock_seconds
              )
            )
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: "The system clock of {{ $labels.instance }} is wrong"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10agentclockwrong'

        # The rule also fires for a target that has disappeared from service discovery during the last day.
        - alert: E10AgentAbsent
          expr: |
            max by (job, instance) (present_over_time(up{job="e10-agent"}[1d]))
            unless on (instance) (up{job="e10-agent"} == 1)
            or absent_over_time(up{job="e10-agent"}[1d])
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: '{{ with $labels.instance }}The agent {{ . }} does not answer{{ else }}Prometheus has no target in the job e10-agent{{ end }}'
            description: Prometheus's Targets page has the error. If the agent does not start, the last line of its log says why.
            runbook: '{{ or $externalLabels.e10_url (print "http://" (or $labels.instance "127.0.0.1:19010")) }}/runbooks#e10agentabsent'

        - alert: E10ReloadFailed
          expr: max by (instance) (last_over_time(e10_config_last_reload_successful[1h])) == 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} refused its new config, and still uses the old one"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10reloadfailed'

        # A config's `windows` or `metrics.exclude` can remove series that the rules above need. Those rules would
        # then never fire, and without this alert nobody would notice.
        - alert: E10FiguresMissing
          expr: |
            count by (instance) (
              max by (instance, tool, module) (last_over_time(e10_events_total[1h])) > 0
              unless on (instance) (
                last_over_time(e10_coverage_ratio{window="24h"}[1h]) and on (instance) last_over_time(e10_failures{window="90d"}[1h])
              )
            )
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} does not export the figures that the alert rules need"
            runbook: '{{ or $externalLabels.e10_url (print "http://" $labels.instance) }}/runbooks#e10figuresmissing'
    - name: e10-rollups
      rules:
        - record: tool:e10_group:info
          expr: topk by (tool) (1, max by (tool, group) (e10_entity_info))

        - record: group:e10_tools:count
          expr: count by (group) (tool:e10_group:info)
        - record: group:e10_state:sum
          expr: |
            sum by (group, state) (
              max by (tool, state) (e10_tool_state) * on (tool) group_left (group) tool:e10_group:info
            )
        # A cluster's neutral time is its observed time, minus its productive time and its unscheduled downtime.
        - record: cluster:e10_state_seconds:max
          expr: |
            label_replace(max by (tool, window) (e10_cluster_productive_seconds), "state", "productive", "", "")
            or label_replace(max by (tool, window) (e10_cluster_unscheduled_downtime_seconds), "state", "unscheduled_downtime", "", "")
            or label_replace(max by (tool, window) (
              e10_cluster_observed_seconds - e10_cluster_productive_seconds - e10_cluster_unscheduled_downtime_seconds
            ), "state", "neutral", "", "")
            or max by (tool, window, state) (
              e10_state_seconds{state="non_scheduled"} and ignoring (state) e10_cluster_observed_seconds
            )
            or label_replace(max by (tool, window) (
              clamp_min(sum without (state) (e10_state_seconds{module="", state!="non_scheduled"}) - e10_cluster_observed_seconds, 0)
            ), "state", "unknown", "", "")
        - record: group:e10_state_seconds:sum
          expr: |
            sum by (group, window, state) (
              (cluster:e10_state_seconds:max or on (tool) max by (tool, window, state) (e10_state_seconds{module=""}))
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_failures:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_failures)
                or max by (tool, window) (e10_failures{module=""})
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_productive_failures:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_failures)
                or max by (tool, window) (e10_productive_failures{module=""})
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_downtime_events:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_failures)
                or max by (tool, window) (e10_downtime_events{module=""})
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_repair_seconds:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_repair_seconds)
                or max by (tool, window) (e10_repair_seconds{module=""})
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_repairs:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_module_failures)
                or max by (tool, window) (e10_failures{module=""})
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        # A cluster tool's times are the mean over its flows, so that it has the weight of one tool.
        - record: group:e10_uptime_seconds:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_flow_uptime_seconds)
                / on (tool) group_left () count by (tool) (count by (tool, flow) (e10_flow_state))
                or max by (tool, window) (sum without (state) (e10_state_seconds{module="", state=~"productive|standby|engineering"}))
              )
              * on (tool) group_left (group) tool:e10_group:info
            )
        - record: group:e10_operations_seconds:sum
          expr: |
            sum by (group, window) (
              (
                max by (tool, window) (e10_cluster_flow_operations_seconds)
                / on (tool) group_left () count by (tool) (count by (tool, flow) (e10_flow_state))
                or max by (tool, window) (sum without (state) (e10_state_seconds{module="", state!~"non_scheduled|unknown"}))
              )
              * on (tool) group_left (group) tool:e10_group:info
            )

        # A file that gives failures with no lengths would make MTTR look lower, and uptime higher.
        - record: group:e10_lengths_unknown:sum
          expr: |
            sum by (group, window) (
              max by (tool, window) (e10_lengths_unknown{module=""})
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
        - record: fleet:e10_lengths_unknown:sum
          expr: sum by (window) (group:e10_lengths_unknown:sum)
        - record: fleet:e10_repairs:sum
          expr: sum by (window) (group:e10_repairs:sum)
        - record: fleet:e10_uptime_seconds:sum
          expr: sum by (window) (group:e10_uptime_seconds:sum)
        - record: fleet:e10_operations_seconds:sum
          expr: sum by (window) (group:e10_operations_seconds:sum)

        - record: group:e10_mtbf_productive_seconds:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state="productive"})
            / (group:e10_productive_failures:sum > 0)
        - record: group:e10_mttr_seconds:ratio
          expr: |
            group:e10_repair_seconds:sum
            / (group:e10_repairs:sum > 0)
            unless on (group, window) (group:e10_lengths_unknown:sum > 0)
        - record: group:e10_mtol_seconds:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state=~"scheduled_downtime|unscheduled_downtime"})
            / (group:e10_downtime_events:sum > 0)
            unless on (group, window) (group:e10_lengths_unknown:sum > 0)
        - record: group:e10_operational_uptime:ratio
          expr: |
            group:e10_uptime_seconds:sum
            / (group:e10_operations_seconds:sum > 0)
            unless on (group, window) (group:e10_lengths_unknown:sum > 0)
        - record: group:e10_operational_utilization:ratio
          expr: |
            sum without (state) (group:e10_state_seconds:sum{state="productive"})
            / (group:e10_operations_seconds:sum > 0)
            unless on (group, window) (group:e10_lengths_unknown:sum > 0)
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
            / (fleet:e10_repairs:sum > 0)
            unless on (window) (fleet:e10_lengths_unknown:sum > 0)
        - record: fleet:e10_mtol_seconds:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state=~"scheduled_downtime|unscheduled_downtime"})
            / (fleet:e10_downtime_events:sum > 0)
            unless on (window) (fleet:e10_lengths_unknown:sum > 0)
        - record: fleet:e10_operational_uptime:ratio
          expr: |
            fleet:e10_uptime_seconds:sum
            / (fleet:e10_operations_seconds:sum > 0)
            unless on (window) (fleet:e10_lengths_unknown:sum > 0)
        - record: fleet:e10_operational_utilization:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state="productive"})
            / (fleet:e10_operations_seconds:sum > 0)
            unless on (window) (fleet:e10_lengths_unknown:sum > 0)
        - record: fleet:e10_coverage:ratio
          expr: |
            sum without (state) (fleet:e10_state_seconds:sum{state!="unknown"})
            / (sum without (state) (fleet:e10_state_seconds:sum) > 0)

        # These rules add up the modules that have the same name, such as every PM1 of a group.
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
