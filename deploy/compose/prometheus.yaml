global: { scrape_interval: 5s, evaluation_interval: 15s }
rule_files: [alerts.yaml]
scrape_configs:
  # One name for all of a job's processes: the alerts and the dashboard group by it.
  - job_name: demo
    dns_sd_configs:
      - { names: [ingest, worker, coordinator, scorer, stream-scores], type: A, port: 8080, refresh_interval: 10s }
