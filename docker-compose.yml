# Written by: wpir deploy compose --leakage 0.6
services:
  encode:
    build: "."
    init: true
    user: root
    command: ["encode", "-M", "3", "--file-size", "4096", "-N", "5", "-K", "3", "--field", "256", "--out", "/store", "--force"]
    volumes:
      - shard-1:/store/shard-1
      - shard-2:/store/shard-2
      - shard-3:/store/shard-3
      - shard-4:/store/shard-4
      - shard-5:/store/shard-5
  server-1:
    build: "."
    init: true
    user: node
    read_only: true
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8001", "--record-queries"]
    volumes:
      - shard-1:/shard:ro
    depends_on:
      encode:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:8001/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 10m
  server-2:
    build: "."
    init: true
    user: node
    read_only: true
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8002", "--record-queries"]
    volumes:
      - shard-2:/shard:ro
    depends_on:
      encode:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:8002/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 10m
  server-3:
    build: "."
    init: true
    user: node
    read_only: true
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8003", "--record-queries"]
    volumes:
      - shard-3:/shard:ro
    depends_on:
      encode:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:8003/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 10m
  server-4:
    build: "."
    init: true
    user: node
    read_only: true
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8004", "--record-queries"]
    volumes:
      - shard-4:/shard:ro
    depends_on:
      encode:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:8004/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 10m
  server-5:
    build: "."
    init: true
    user: node
    read_only: true
    command: ["serve", "/shard", "--host", "0.0.0.0", "--port", "8005", "--record-queries"]
    volumes:
      - shard-5:/shard:ro
    depends_on:
      encode:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:8005/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 10m
  client:
    build: "."
    init: true
    user: root
    command: ["simulate", "--server", "http://server-1:8001", "--server", "http://server-2:8002", "--server", "http://server-3:8003", "--server", "http://server-4:8004", "--server", "http://server-5:8005", "--leakage", "0.6", "--out", "/results"]
    volumes:
      - ./results:/results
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
