FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY agent agent
COPY config config
COPY deploy deploy
COPY docs/tasks/runbooks.md docs/tasks/runbooks.md
# "[demo]" adds the demo's broker.
ARG EXTRAS=""
RUN python -m venv /opt/e10 && /opt/e10/bin/pip install --no-cache-dir ".${EXTRAS}"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10010 --user-group --no-create-home --no-log-init e10 \
    && install -d -o e10 -g e10 /data \
    && install -D -m 644 /dev/null /etc/e10-agent/e10.yaml
COPY --from=build /opt/e10 /opt/e10
COPY deploy/docker/healthcheck.py /opt/e10/healthcheck.py
ENV PATH=/opt/e10/bin:$PATH \
    E10_CONFIG=/etc/e10-agent/e10.yaml \
    E10_DATABASE=/data/e10.db \
    E10_LISTEN=0.0.0.0:19010 \
    E10_LOG_FORMAT=json
USER 10010:10010
WORKDIR /data
VOLUME /data
EXPOSE 19010
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m CMD ["python", "/opt/e10/healthcheck.py"]
ENTRYPOINT ["e10-agent"]
CMD ["run"]
