# Prometheus alert rules. They expect the scrape job to be named l3dpf.
groups:
  - name: l3dpf
    rules:
      - alert: L3dpfDown
        expr: up{job="l3dpf"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No daemon answers on {{ $labels.instance }}, so parity errors go unserviced."

      - alert: L3dpfFailing
        expr: l3dpf_health{state="failing"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is failing; `l3dpf status` says why."

      - alert: L3dpfHistoryUnwritable
        expr: l3dpf_history_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write its history, so errors wait in the backlog; `l3dpf status` says why."

      # Not l3dpf_errors_total, which moves with `import` and `forget` too.
      - alert: L3dpfErrorRate
        expr: sum without (slice, bank, subbank) (increase(l3dpf_serviced_errors_total[24h])) >= 10
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} had 10 or more parity errors in a day."

      - alert: L3dpfScheduleFailed
        expr: l3dpf_schedule_ok == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The last {{ $labels.schedule }} on {{ $labels.instance }} failed."

      - alert: L3dpfHookBroken
        expr: l3dpf_hooks_broken > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A hook on {{ $labels.instance }} cannot be started, or its last run failed; `l3dpf status` names it."
