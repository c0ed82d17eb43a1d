apiVersion: 1
providers:
  - name: gaitstream
    type: file
    options:
      path: /etc/grafana/dashboards
