# The figures of groups and of the fleet. The rules add the tools' times and counts, and then divide.
# A mean of the tools' own MTBFs would be wrong.
#
# module="" leaves out a tool's modules. `max by` counts a tool once, even while two agents report it.
# For a cluster tool, the rules use the figures of the whole cluster, and not those of its platform.
# agent/e10agent/outputs/backfill/roll_ups.py computes the same series for `e10-agent backfill`.
# A ratio whose denominator is 0 is absent, as it is for one tool.
groups:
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
