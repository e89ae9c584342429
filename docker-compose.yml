# The full topology on one host. First: node deploy/secrets.js > .env
name: varve

x-varve: &varve
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  deploy:
    replicas: 2
  volumes:
    - files:/files
  environment:
    VARVE_MASTER_KEY: ${VARVE_MASTER_KEY:?}
    VARVE_ADMIN_PASSWORD: ${VARVE_ADMIN_PASSWORD:?}
    VARVE_POSTGRES_URL: postgres://varve:${POSTGRES_PASSWORD:?}@postgres:5432/varve
    VARVE_MONGODB_URL: mongodb://varve:${MONGODB_PASSWORD:?}@mongodb:27017/varve?authSource=admin
    VARVE_KURRENTDB_URL: esdb://kurrentdb:2113?tls=false
    VARVE_KAFKA_BROKERS: kafka:9092
    VARVE_CERBOS_URL: cerbos:3593
    VARVE_CERBOS_ADMIN_USER: varve
    VARVE_CERBOS_ADMIN_PASSWORD: ${CERBOS_PASSWORD:?}
    VARVE_FILES_DIR: /files
  networks: [default, stores]
  depends_on:
    postgres: &healthy
      condition: service_healthy
    kurrentdb: *healthy
    kafka: *healthy
    mongodb: *healthy
    cerbos: *healthy

x-store: &store
  restart: unless-stopped
  networks: [stores]

x-often: &often
  interval: 5s
  timeout: 15s
  start_period: 60s

services:
  front-door:
    image: nginx:1.28.0-alpine
    restart: unless-stopped
    ports:
      - ${VARVE_LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/nginx.conf:ro
      - ./deploy/upstreams.conf:/etc/nginx/upstreams.conf:ro
    depends_on:
      command: *healthy
      query: *healthy
    healthcheck:
      <<: *often
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8000/health/ready']

  command:
    <<: *varve
    command: [serve, --only, command]

  projection:
    <<: *varve
    command: [serve, --only, projection]

  query:
    <<: *varve
    command: [serve, --only, query]

  postgres:
    <<: *store
    image: postgres:18.0-bookworm
    command: [postgres, -c, max_connections=200, -c, shared_buffers=512MB]
    shm_size: 256mb
    environment:
      POSTGRES_USER: varve
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale-provider=builtin --builtin-locale=C.UTF-8
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      <<: *often
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, varve]

  kurrentdb:
    <<: *store
    image: kurrentplatform/kurrentdb:26.0
    environment:
      KURRENTDB_INSECURE: 'true'
      KURRENTDB_CLUSTER_SIZE: '1'
      KURRENTDB_TELEMETRY_OPTOUT: 'true'
    volumes:
      - kurrentdb:/var/lib/kurrentdb
    healthcheck:
      <<: *often
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:2113/health/live']

  kafka:
    <<: *store
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_HEAP_OPTS: -Xmx512m
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      <<: *often
      interval: 15s
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, 'kafka:9092']

  mongodb:
    <<: *store
    image: mongo:8.0.23
    command: [--quiet]
    environment:
      MONGO_INITDB_ROOT_USERNAME: varve
      MONGO_INITDB_ROOT_PASSWORD: ${MONGODB_PASSWORD:?}
    volumes:
      - mongodb:/data/db
    healthcheck:
      <<: *often
      test: [CMD, mongosh, --quiet, --host, mongodb, --eval, "db.adminCommand('ping')"]

  cerbos:
    <<: *store
    image: ghcr.io/cerbos/cerbos:0.55.0
    command: [server, --log-level=error]
    environment:
      CERBOS_CONFIG: /config/cerbos.yaml
      CERBOS_NO_TELEMETRY: '1'
      CERBOS_PASSWORD_HASH: ${CERBOS_PASSWORD_HASH:?}
    # Its store is disposable: Varve installs whichever policy it finds missing.
    tmpfs: /store
    volumes:
      - ./deploy/cerbos.yaml:/config/cerbos.yaml:ro
    healthcheck:
      <<: *often
      test: [CMD, /cerbos, healthcheck]

networks:
  # KurrentDB and Kafka ask for no login here, so nothing but Varve may reach them.
  stores:
    internal: true

volumes:
  files:
  postgres:
  kurrentdb:
  kafka:
  mongodb:
