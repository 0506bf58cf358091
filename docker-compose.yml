# Written by: wpir deploy compose --leakage 0.6
x-store: &store
  M: &M "3"
  file-size: &file-size "4096"
  "N": &N "5"
  K: &K "3"
  field: &field "256"
x-server: &server
  build: "."
  init: true
  user: node
  read_only: true
  labels:
    <<: *store
    contents: "588d72608fcb29af"
  depends_on:
    encode:
      condition: service_completed_successfully
  healthcheck:
    test: ["CMD", "bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/$$PORT && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && read -r _ status _ <&3 && [[ $$status == 200 ]]"]
    interval: 5s
    timeout: 30s
    retries: 5
    start_period: 10m
services:
  encode:
    build: "."
    init: true
    user: root
    command: ["encode", "-M", *M, "--file-size", *file-size, "-N", *N, "-K", *K, "--field", *field, "--out", "/store", "--force"]
    volumes:
      - shard-1:/store/shard-1
      - shard-2:/store/shard-2
      - shard-3:/store/shard-3
      - shard-4:/store/shard-4
      - shard-5:/store/shard-5
  server-1:
    <<: *server
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8001", "--record-queries"]
    environment:
      PORT: "8001"
    volumes:
      - shard-1:/shard:ro
  server-2:
    <<: *server
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8002", "--record-queries"]
    environment:
      PORT: "8002"
    volumes:
      - shard-2:/shard:ro
  server-3:
    <<: *server
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8003", "--record-queries"]
    environment:
      PORT: "8003"
    volumes:
      - shard-3:/shard:ro
  server-4:
    <<: *server
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8004", "--record-queries"]
    environment:
      PORT: "8004"
    volumes:
      - shard-4:/shard:ro
  server-5:
    <<: *server
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8005", "--record-queries"]
    environment:
      PORT: "8005"
    volumes:
      - shard-5:/shard:ro
  client:
    build: "."
    init: true
    user: root
    entrypoint: ["bash", "-c", "trap 'chown -R --reference=/project /results/' EXIT; id=$$(grep storeId /shard/shard.json | grep -Eo '[0-9a-f]{64}') && node /app/dist/bin/wpir.js \"$$@\" --store-id \"$$id\"", "wpir"]
    command: ["simulate", "--server", "http://server-1:8001", "--server", "http://server-2:8002", "--server", "http://server-3:8003", "--server", "http://server-4:8004", "--server", "http://server-5:8005", "-M", *M, "-N", *N, "-K", *K, "--field", *field, "--retrievals", "${WPIR_RETRIEVALS:-2000}", "--leakage", "${WPIR_LEAKAGE:-0.6}", "--out", "/results"]
    volumes:
      - ./results:/results:z
      - .:/project:ro
      - shard-1:/shard:ro
    depends_on:
      server-1:
        condition: service_healthy
      server-2:
        condition: service_healthy
      server-3:
        condition: service_healthy
      server-4:
        condition: service_healthy
      server-5:
        condition: service_healthy
volumes:
  shard-1: {}
  shard-2: {}
  shard-3: {}
  shard-4: {}
  shard-5: {}
