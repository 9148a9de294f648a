# A small fleet on one host. See docs/operations.md. No Docker engine has run this file yet.
name: holdfast

x-postgres: &postgres
  image: postgres:17.6
  healthcheck:
    # Over TCP, because the image's first start has a passing server on its socket alone.
    test: [CMD, pg_isready, --host=127.0.0.1]
    interval: 3s
    retries: 20
  restart: unless-stopped

services:
  temporal-database:
    <<: *postgres
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to letters and digits}
    volumes:
      - temporal:/var/lib/postgresql/data

  temporal:
    image: temporalio/auto-setup:1.29.1
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: temporal-database
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD}
    # Loopback only: nothing here has authentication, and whoever reaches Temporal can approve a call.
    ports:
      - '127.0.0.1:7233:7233'
    healthcheck:
      # The port opens before the namespace exists.
      test: [CMD, temporal, operator, namespace, describe, --namespace=default, --address=temporal:7233]
      interval: 5s
      timeout: 5s
      retries: 36
    depends_on:
      temporal-database:
        condition: service_healthy
    restart: unless-stopped

  temporal-ui:
    image: temporalio/ui:2.42.1
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - '127.0.0.1:8233:8080'
    depends_on:
      temporal:
        condition: service_healthy
    restart: unless-stopped

  store:
    <<: *postgres
    environment:
      POSTGRES_USER: holdfast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    ports:
      - '127.0.0.1:5433:5432'
    volumes:
      - store:/var/lib/postgresql/data

  worker:
    build: .
    command: [holdfast, worker, --workspace-root=/workspace, --health=8081, --log-json]
    # Tools run detached, and something has to collect them when they end.
    init: true
    stop_grace_period: 40s
    deploy:
      replicas: 2
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      HOLDFAST_TEMPORAL_UI_URL: http://127.0.0.1:8233
      HOLDFAST_STORE: postgres://holdfast:${POSTGRES_PASSWORD}@store/holdfast
      # Taken from your shell, if they are set there.
      ANTHROPIC_API_KEY:
      ANTHROPIC_BASE_URL:
    # Unnamed, so that each worker has its own and is a machine of its own.
    volumes:
      - /var/lib/holdfast
      - /workspace
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8081').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 10s
    depends_on:
      temporal:
        condition: service_healthy
      store:
        condition: service_healthy
    restart: unless-stopped

volumes:
  temporal:
  store:
