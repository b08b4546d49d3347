#!/bin/sh
# Installs the programs that the tests run against, where it may. Arguments are further Debian packages.
# A test whose program is missing is skipped, with a hint. In CI it fails.
set -u
PATH=$PATH:/usr/sbin
missing=
need() { command -v "$1" >/dev/null || missing="$missing $2"; }
need mosquitto mosquitto
need mosquitto_pub mosquitto-clients
need prometheus prometheus
need promtool prometheus
need prometheus-alertmanager prometheus-alertmanager
need chromium chromium
need systemd-analyze systemd
need nats-server nats-server
need faketime faketime
need tcpdump tcpdump
need tshark tshark
need nginx nginx
need git git
need curl curl
need node nodejs
need npm npm
for package in "$@"; do need "$package" "$package"; done

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo -n "$@"; fi; }

if [ -n "$missing" ]; then
    if command -v apt-get >/dev/null && as_root true 2>/dev/null; then
        echo "Installing:$missing"
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
        # Debian starts these as services. The tests run their own, so leave none listening.
        for package in $missing; do
            case $package in mosquitto | prometheus* | nats-server | nginx)
                [ -d /run/systemd/system ] && as_root systemctl disable --now "$package"
            esac
        done
    else
        echo "Some tests will be skipped. To run them: sudo apt-get install$missing" >&2
    fi
fi

secs4js=$(dirname "$0")/support/secs4js
if command -v npm >/dev/null && [ ! -d "$secs4js/node_modules" ]; then
    npm ci --prefix "$secs4js" --silent --no-audit --no-fund
fi
exit 0
