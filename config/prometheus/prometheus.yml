global:
  # A trial lasts minutes, so the usual minute between scrapes would miss most of it.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: gaitstream
    basic_auth:
      username: prometheus # any name will do
      password_file: /run/secrets/http.password
    static_configs:
      - targets: ["gaitstream:8080"]
