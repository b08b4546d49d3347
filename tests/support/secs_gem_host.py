"""A fab's host on plain secsgem: python secs_gem_host.py PORT

It defines report 7 with the variables 1 and 2 for event 100, asks for the state, and prints "ready".
It sends a linktest every 0.2 s, and separates at the end of standard input.
"""

import os
import sys

from secsgem import common, gem, hsms

settings = hsms.HsmsSettings(
    address="127.0.0.1",
    port=int(sys.argv[1]),
    connect_mode=hsms.HsmsConnectMode.ACTIVE,
    device_type=common.DeviceType.HOST,
    t5=1,
)
host = gem.GemHostHandler(settings)
host.protocol._linktest_timeout = 0.2
host.enable()
assert host.waitfor_communicating(60)
host.subscribe_collection_event(100, [1, 2], 7)
host.request_svs([2])
print("ready", flush=True)
sys.stdin.read()
host.protocol.send_separate_req()
os._exit(0)
