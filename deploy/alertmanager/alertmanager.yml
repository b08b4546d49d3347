route:
  receiver: engineers
  # One notification for a tool and its modules, and one for all of an agent's sources.
  group_by: [alertname, instance, tool]
  group_wait: 30s
  repeat_interval: 12h

receivers:
  # You can see the alerts at http://127.0.0.1:9093. To get notifications, add your channel here.
  - name: engineers
    # webhook_configs:
    #   - url: https://chat.example.com/hooks/fab

inhibit_rules:
  # While an agent or a source is down, the alerts on its tools are out of date. Notify only about the cause.
  - source_matchers: [alertname = E10AgentAbsent, 'instance != ""']
    target_matchers: ['alertname =~ "E10.+"', alertname != E10AgentAbsent]
    equal: [instance]
  - source_matchers: [alertname = E10SourceDown]
    target_matchers: ['alertname =~ "E10.+"', 'tool != ""']
    equal: [instance, source]
  - source_matchers: [alertname = E10JournalFailing]
    target_matchers: ['alertname =~ "E10SourceDown|E10LowCoverage"']
    equal: [instance]
  - source_matchers: [alertname = E10AgentClockWrong]
    target_matchers: [alertname = E10ToolClockSkew]
    equal: [instance]
  # A tool with a degradation alarm soon gets a peer alarm too. One notification is enough.
  - source_matchers: [alertname = E10Degradation]
    target_matchers: [alertname = E10WorseThanPeers]
    equal: [instance, tool, module]
