# A cluster on one machine; docs/operations.md has the steps. The API starts only once a key exists.

x-tailnest: &tailnest
  build: .
  init: true
  restart: unless-stopped
  environment:
    TAILNEST_DATABASE_URL: postgresql://tailnest@postgres/tailnest
    PGPASSWORD: ${DATABASE_PASSWORD:?set DATABASE_PASSWORD in .env}
    TAILNEST_BROKER_URL: redis://:${BROKER_PASSWORD:?set BROKER_PASSWORD in .env}@redis:6379/0
    TAILNEST_CORS_ORIGINS: ${TAILNEST_CORS_ORIGINS:-}
    TAILNEST_WEBHOOK_HOSTS: ${TAILNEST_WEBHOOK_HOSTS:-}
    TAILNEST_RETENTION_DAYS: ${TAILNEST_RETENTION_DAYS:-}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  migrate:
    <<: *tailnest
    command: ["tailnest", "migrate"]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *tailnest
    command: ["tailnest", "api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *tailnest
    command: ["tailnest", "worker", "--workers", "${WORKER_PROCESSES:-2}"]
    # Longer than TAILNEST_DRAIN_SECONDS, so that running parts finish or are handed back.
    stop_grace_period: 45s
    # A worker has no port; the API's /readyz and /metrics tell of it.
    healthcheck:
      disable: true

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tailnest
      POSTGRES_DB: tailnest
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set DATABASE_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "tailnest"]
      interval: 5s
      retries: 20

  # It keeps nothing on disk: whatever it loses is published again from the database.
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--appendonly", "no", "--requirepass", "${BROKER_PASSWORD:?set BROKER_PASSWORD in .env}"]
    environment:
      REDISCLI_AUTH: ${BROKER_PASSWORD:?set BROKER_PASSWORD in .env}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 20

volumes:
  database:
