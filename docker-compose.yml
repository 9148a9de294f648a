# Temporal, its UI and one Holdfast worker. See docs/server.md. No Docker engine has run this file yet.
name: holdfast

services:
  # The release and the tuning of the embedded server. It serves the UI too.
  temporal:
    image: temporalio/temporal:1.9.1
    command:
      - server
      - start-dev
      - --ip=0.0.0.0
      - --ui-disable-news-fetch
      - --search-attribute=HoldfastState=Keyword
      # The image's user can write only to its home.
      - --db-filename=/home/temporal/temporal.db
      - --sqlite-pragma=journal_mode=wal
      - --sqlite-pragma=synchronous=full
      - --dynamic-config-value=history.transferProcessorMaxPollRPS=2000
      - --dynamic-config-value=history.visibilityProcessorMaxPollRPS=2000
      - --dynamic-config-value=system.enableActivityEagerExecution=true
      - --dynamic-config-value=history.timerProcessorMaxTimeShift="100ms"
    environment:
      GOGC: '400'
      TEMPORAL_VERSION_CHECK_DISABLED: '1'
    # Loopback only: the server has no authentication, and whoever reaches it can approve a call.
    ports:
      - '127.0.0.1:7233:7233'
      - '127.0.0.1:8233:8233'
    volumes:
      - temporal:/home/temporal
    healthcheck:
      # The port opens before the namespace exists.
      test: [CMD, temporal, operator, namespace, describe, --namespace=default, --address=127.0.0.1:7233]
      interval: 5s
      timeout: 5s
      retries: 12
    restart: unless-stopped

  worker:
    build: .
    # A claim names its machine, so the name must outlast the container.
    hostname: holdfast-worker
    # Tools run detached, and something has to collect them when they end.
    init: true
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      HOLDFAST_TEMPORAL_UI_URL: http://127.0.0.1:8233
      # Taken from your shell, if they are set there.
      ANTHROPIC_API_KEY:
      ANTHROPIC_BASE_URL:
    volumes:
      - state:/var/lib/holdfast
      - ${HOLDFAST_WORKSPACE:-workspace}:/workspace
    depends_on:
      temporal:
        condition: service_healthy
    restart: unless-stopped

volumes:
  temporal:
  state:
  workspace:
