"""The daemon when the clients of /metrics stop reading."""

import socket
import time

import psutil

from e10agent.daemon.scrapes import MAX_BODIES
from e10agent.e10.states import PRD
from e10agent.journal.importing import import_events
from support.histories import at
from support.servers import Agent


def ask(agent, method="GET"):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.connect(("127.0.0.1", agent.port))
    client.sendall(f"{method} /metrics HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n".encode())
    return client


def test_head_has_no_body_and_only_a_few_stuck_scrapes_are_kept(tmp_path):
    agent = Agent(tmp_path)
    start = time.time_ns() // 1000
    import_events(agent.database, [at(0, PRD, tool=f"{n:0200}")._replace(time=start) for n in range(300)])
    with agent:
        with ask(agent, "HEAD") as client:
            head, _, body = client.makefile("rb").read().partition(b"\r\n\r\n")
        assert (head.split()[1], body) == (b"200", b"")
        stuck = []
        for _ in range(MAX_BODIES + 3):
            stuck.append(ask(agent))
            stuck[-1].recv(1)
        assert agent.scrape().total("e10_events_total") == 300
        ports = {client.getsockname()[1] for client in stuck}
        served = [one for one in psutil.Process(agent.process.pid).net_connections() if one.raddr]
        assert len([one for one in served if one.raddr.port in ports]) == MAX_BODIES - 1
        for client in stuck:
            client.close()
