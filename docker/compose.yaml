# See docs/deployment.md. The variables come from the file .env beside this one.
name: podium

x-podium: &podium
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgresql://podium:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/podium
    CELERY_BROKER_URL: redis://redis:6379/0
    PODIUM_SECRET_KEY: ${PODIUM_SECRET_KEY:?set it in docker/.env}
    PODIUM_STORAGE: /srv/podium/files
    PODIUM_PROXY: "*" # the port is published on the host's loopback only, so only the proxy there reaches it
  volumes:
    - files:/srv/podium/files
    - backup:/srv/podium/backup

x-probe: &probe
  interval: 30s
  timeout: 20s
  start_period: 5m

services:
  web:
    <<: *podium
    command: [podium, web]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck: {<<: *probe, test: [CMD, podium, health, web]}
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}

  worker:
    <<: *podium
    command: [podium, worker]
    deploy: {replicas: 2}
    healthcheck: {<<: *probe, test: [CMD, podium, health, worker]}
    depends_on:
      web: {condition: service_healthy} # it migrates the database

  beat:
    <<: *podium
    command: [podium, beat]
    healthcheck: {<<: *probe, test: [CMD, podium, health, beat]}
    depends_on:
      web: {condition: service_healthy}

  redis:
    image: redis:7
    user: redis
    restart: unless-stopped
    command: [redis-server, --save, ""] # messages only repeat what the database knows
    healthcheck: {test: [CMD, redis-cli, ping], interval: 5s}

  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: podium
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck: {test: [CMD, pg_isready, --host=127.0.0.1, --username=podium], interval: 5s, start_period: 1m}

volumes:
  files:
  backup:
  database:
