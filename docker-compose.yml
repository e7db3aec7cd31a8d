# A cluster on one machine; docs/operations.md has the steps. The API starts only once a key exists.

x-tailnest: &tailnest
  build: .
  init: true
  restart: unless-stopped
  environment:
    TAILNEST_DATABASE_URL: postgresql://tailnest@postgres/tailnest
    PGPASSWORD: ${DATABASE_PASSWORD:?set DATABASE_PASSWORD in .env}
    TAILNEST_BROKER_URL: redis://:${BROKER_PASSWORD:?set BROKER_PASSWORD in .env}@redis:6379/0
    # Each of these is passed on from .env or the shell; one that is set in neither keeps its default.
    TAILNEST_BROKER_PREFIX: ${TAILNEST_BROKER_PREFIX:-}
    TAILNEST_LEASE_SECONDS: ${TAILNEST_LEASE_SECONDS:-}
    TAILNEST_DRAIN_SECONDS: ${TAILNEST_DRAIN_SECONDS:-}
    TAILNEST_WORKER_NICE: ${TAILNEST_WORKER_NICE:-}
    TAILNEST_MAX_ATTEMPTS: ${TAILNEST_MAX_ATTEMPTS:-}
    TAILNEST_MAX_JOB_SECONDS: ${TAILNEST_MAX_JOB_SECONDS:-}
    TAILNEST_MAX_PART_SECONDS: ${TAILNEST_MAX_PART_SECONDS:-}
    TAILNEST_MAX_PART_MEMORY_MB: ${TAILNEST_MAX_PART_MEMORY_MB:-}
    TAILNEST_MAX_QUEUED_JOBS: ${TAILNEST_MAX_QUEUED_JOBS:-}
    TAILNEST_MAX_REQUEST_BYTES: ${TAILNEST_MAX_REQUEST_BYTES:-}
    TAILNEST_RETENTION_DAYS: ${TAILNEST_RETENTION_DAYS:-}
    TAILNEST_ROOT_PATH: ${TAILNEST_ROOT_PATH:-}
    TAILNEST_TRUSTED_PROXIES: ${TAILNEST_TRUSTED_PROXIES:-}
    TAILNEST_CORS_ORIGINS: ${TAILNEST_CORS_ORIGINS:-}
    TAILNEST_WEBHOOK_HOSTS: ${TAILNEST_WEBHOOK_HOSTS:-}
    TAILNEST_WEBHOOK_ATTEMPTS: ${TAILNEST_WEBHOOK_ATTEMPTS:-}
    TAILNEST_WEBHOOK_RETRY_SECONDS: ${TAILNEST_WEBHOOK_RETRY_SECONDS:-}
    TAILNEST_LOG_LEVEL: ${TAILNEST_LOG_LEVEL:-}
    TAILNEST_MAX_UPLOAD_BYTES: ${TAILNEST_MAX_UPLOAD_BYTES:-}
    TAILNEST_MAX_ASSETS: ${TAILNEST_MAX_ASSETS:-}
    TAILNEST_MAX_ROWS: ${TAILNEST_MAX_ROWS:-}
    TAILNEST_MAX_TABLE_VALUES: ${TAILNEST_MAX_TABLE_VALUES:-}
    TAILNEST_MAX_MODEL_ASSETS: ${TAILNEST_MAX_MODEL_ASSETS:-}
    TAILNEST_MAX_HOLDINGS: ${TAILNEST_MAX_HOLDINGS:-}
    TAILNEST_MAX_TREE_DEPTH: ${TAILNEST_MAX_TREE_DEPTH:-}
    TAILNEST_MAX_SIMULATIONS: ${TAILNEST_MAX_SIMULATIONS:-}
    TAILNEST_MAX_MODELS: ${TAILNEST_MAX_MODELS:-}
    TAILNEST_MAX_SAMPLE_VALUES: ${TAILNEST_MAX_SAMPLE_VALUES:-}
    TAILNEST_MAX_REPLICATIONS: ${TAILNEST_MAX_REPLICATIONS:-}
    TAILNEST_MAX_OPTIMISED_VALUES: ${TAILNEST_MAX_OPTIMISED_VALUES:-}
  read_only: true
  tmpfs: ["/tmp"]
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
