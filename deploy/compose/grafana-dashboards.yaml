apiVersion: 1
providers:
  - { name: varistream, type: file, options: { path: /etc/grafana/dashboards } }
