# gaitstream with a broker and monitoring. docs/deployment.md explains it.
#   python3 config/mosquitto/make_secrets.py
#   docker compose -f docker-compose.yml -f config/docker/serial.yml up -d
name: gaitstream

x-common: &common
  restart: unless-stopped
  security_opt:
    - no-new-privileges:true
  logging:
    driver: local # rotates, so that logs cannot fill the disk that the recordings need

services:
  gaitstream:
    <<: *common
    build: .
    depends_on:
      - mosquitto
    init: true
    cap_drop:
      - ALL
    cpu_shares: 8192 # eight times the default: on a busy computer, monitoring waits
    environment:
      GAITSTREAM_LOG_JSON: "1"
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./config/docker:/etc/gaitstream:ro
      - gaitstream:/var/lib/gaitstream
    secrets:
      - gaitstream.password
      - http.password
      - ca.crt

  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    cpu_shares: 8192
    ports:
      - 127.0.0.1:8883:8883
    volumes:
      - ./config/mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./config/mosquitto/acl:/etc/mosquitto/gaitstream/acl:ro
    secrets:
      - { source: passwords, target: /etc/mosquitto/gaitstream/passwords }
      - { source: ca.crt, target: /etc/mosquitto/gaitstream/ca.crt }
      - { source: broker.crt, target: /etc/mosquitto/gaitstream/broker.crt }
      - { source: broker.key, target: /etc/mosquitto/gaitstream/broker.key }

  prometheus:
    <<: *common
    image: prom/prometheus:v2.53.4
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets:
      - http.password

  grafana:
    <<: *common
    image: grafana/grafana:11.6.0
    depends_on:
      - prometheus
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana.password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/gaitstream.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets:
      - grafana.password

volumes:
  gaitstream:
  prometheus:
  grafana:

secrets:
  gaitstream.password: { file: ./config/secrets/gaitstream.password }
  http.password: { file: ./config/secrets/http.password }
  grafana.password: { file: ./config/secrets/grafana.password }
  passwords: { file: ./config/secrets/passwords }
  ca.crt: { file: ./config/secrets/ca.crt }
  broker.crt: { file: ./config/secrets/broker.crt }
  broker.key: { file: ./config/secrets/broker.key }
