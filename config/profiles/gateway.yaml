# An OPC gateway that sends lists of tags, such as Kepware's IoT Gateway:
#   {"values": [{"id": "Line1.State", "t": 1541021024193, "v": 7, "q": true}]}
# Copy this file, and put in your own tag names and state numbers.
profiles:
  gateway:
    list_at: values
    tag_fields: {name: id, value: v, time: t, quality: q}
    # Enable this line for OPC DA. Quality 0 is bad in OPC DA, but good in OPC UA.
    # good_qualities: [192, 216]
    tags:
      "{tool}.State": state
      "{tool}.Fault": reason
      "{tool}.CycleCount": cycle_count
    states:
      "1": productive
      "2": standby
      "3": engineering
      "4": scheduled_downtime/preventive_maintenance
      "5": scheduled_downtime/setup
      "6": non_scheduled
      "7": unscheduled_downtime
