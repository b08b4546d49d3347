<!-- For WinSW 2.12. Save its program beside this file as e10-service.exe. See docs/tasks/run-on-windows.md. -->
<service>
  <id>e10-agent</id>
  <name>e10-agent</name>
  <description>Live SEMI E10 reliability figures for fab tools</description>

  <executable>C:\e10\Scripts\e10-agent.exe</executable>
  <arguments>run --config C:\ProgramData\e10-agent\e10.yaml</arguments>

  <!-- To stop the agent, WinSW sends Ctrl-C. After this time it kills the process. -->
  <stoptimeout>30 sec</stoptimeout>
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <onfailure action="restart" delay="5 sec"/>

  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>

  <logpath>C:\ProgramData\e10-agent\logs</logpath>
  <log mode="roll-by-size"/>
</service>
