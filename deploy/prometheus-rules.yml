# Alert rules for Prometheus. They take the scrape job to be named `berth`, with the servers of one database in it.
# What is counted in the database is the same on each server, so they take its `max`.
groups:
  - name: berth
    rules:
      - alert: BerthServerDown
        expr: up{job="berth"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: The server or its database is down, or the scrape's token has ended.

      - alert: BerthServerRestarting
        expr: changes(berth_start_time_seconds[30m]) > 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes"

      - alert: BerthRequestsFailing
        expr: |
          sum by (job) (rate(berth_request_duration_seconds_count{status="5xx"}[5m]))
            / sum by (job) (rate(berth_request_duration_seconds_count[5m])) > 0.05
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests end in a server error"

      - alert: BerthDiskLow
        expr: berth_disk_free_percent < 10
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The data folder's disk on {{ $labels.instance }} has {{ $value }}% free"

      - alert: BerthDiskFull
        expr: berth_disk_free_percent < 3
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The data folder's disk on {{ $labels.instance }} has {{ $value }}% free"

      - alert: BerthNodesUnavailable
        expr: max by (job, state) (berth_nodes{state!="healthy"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Nodes that are {{ $labels.state }}: {{ $value }}"

      - alert: BerthSandboxesStartSlowly
        expr: max by (job) (berth_recent_start_p95_seconds) > 60
        # One slow pull stays in the figure for 15 minutes.
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: "One sandbox in twenty takes {{ $value | humanizeDuration }} or more to start"

      - alert: BerthJobsWaiting
        expr: max by (job) (berth_job_wait_seconds) > 60
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A job has waited for {{ $value | humanizeDuration }}"

      - alert: BerthJobsFailing
        expr: max by (job) (berth_jobs{state="failing"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Jobs that keep failing: {{ $value }}"
          description: The server's log has each cause.

      - alert: BerthEventsWaiting
        expr: max by (job) (berth_event_backlog) > 1000
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} events have not reached webhooks, notifications and plugins"

      - alert: BerthWebhooksFailing
        expr: max by (job) (berth_failing_webhooks) > 0 and max by (job) (berth_pending_deliveries) > 100
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "Deliveries pile up. Webhooks that fail: {{ $value }}"

      - alert: BerthManyRefusals
        expr: max by (job) (berth_recent_refusals) > 300
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} requests and sign-ins were refused in 15 minutes"
          description: "`berth audit ls --result refused` lists them."
