# A configuration for `l3dpf daemon --config FILE`. Every key is optional, and flags override the file.
# Add --check-config to try it without starting anything.

port: 9313        # on 127.0.0.1; 0 picks a free one
logLevel: info    # debug, info, warn or error
# retireSpares: true   # move a row off a spare that keeps failing

# For the simulated GPU only.
# sku: gt2        # or gt1
# workload: mixed # rendering, compute, mixed or none
# faultRate: 10/1h   # latent faults arrive by themselves, at this mean rate

# Cron expressions are as in crontab(5), in local time. A sixth field, in front, is seconds.
schedules:
  # Removes old events. Lifetime counts, and so the remaps, never change. `prune: false` keeps every event.
  prune:
    cron: "*/10 * * * *"
    keepPerRow: 10000
    # olderThan: 2y
    # keepTotal: 1000000

  # Copies the history while it is in use, and keeps the newest few copies.
  backup:
    cron: "30 3 * * *"
    keep: 7
    # Default: backups/ in the state folder. Under l3dpf.service, any other than this needs a drop-in.
    # folder: /var/lib/l3dpf-backups

  # Writes health and totals to the log.
  summary:
    cron: "0 8 * * *"

  # Simulated GPU only: tests every row, and so finds faults that no work has touched.
  # patrol:
  #   cron: "0 * * * *"

  # Simulated GPU only: injects one fault at a random place.
  # inject:
  #   cron: "*/5 * * * *"
  #   kinds: [transient, stuck-1]

# `run` is a program and its arguments. There is no shell, and the facts arrive in L3DPF_* variables.
hooks:
  - on: rate      # error, remap, health or rate
    rate: 10/24h
    run: [logger, --priority, daemon.warning, "l3dpf: 10 parity errors within 24 hours"]
    timeout: 10s

  # - on: health
  #   run: [/usr/local/bin/tell-the-operator]
