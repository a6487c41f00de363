# For a Prometheus on the daemon's own machine. Keep alerts.yml beside this file.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: l3dpf
    static_configs:
      - targets: ["127.0.0.1:9313"]
