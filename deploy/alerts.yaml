# Prometheus alert rules for Focus. They expect the scrape job to be named "focus".
groups:
  - name: focus
    rules:
      - alert: FocusDown
        expr: up{job="focus"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Focus does not answer."}
      - alert: FocusDatabaseDown
        expr: focus_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The database does not answer, so no meeting can start."}
      - alert: FocusTicksLate
        expr: rate(focus_media_ticks_late_total[5m]) / rate(focus_media_ticks_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 1% of the media clock's ticks are late. The machine is short of CPU time."}
      - alert: FocusAtCapacity
        expr: increase(focus_overload_refusals_total[5m]) > 0 or increase(focus_rtp_ports_exhausted_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Calls are refused for lack of CPU time or media ports."}
      - alert: FocusPacketLoss
        expr: focus_participants_lossy >= 2 and focus_participants_lossy / focus_participants > 0.2
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over a fifth of the participants lose 5% of their packets or more."}
      - alert: FocusVideoShed
        expr: rate(focus_video_frames_shed_total[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Video frames are left out to save CPU time."}
      - alert: FocusRecorderDown
        expr: focus_recorder_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The recorder {{ $labels.recorder }} fails its test."}
      - alert: FocusRecordingCutShort
        expr: increase(focus_recordings_ended_total{state!="complete"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A recording ended as {{ $labels.state }}."}
      - alert: FocusRecoveredRecordings # they are counted before the first scrape, so increase() sees none
        expr: focus_recordings_recovered_total > 0 and time() - process_start_time_seconds < 900
        labels: {severity: warning}
        annotations: {summary: "The server came back from a crash that cut recordings short."}
      - alert: FocusArchiveIncomplete
        expr: focus_recordings_missing > 0 or focus_recordings_unrecovered > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Recordings' files are missing or cannot be recovered. The log names each."}
      - alert: FocusNodeSilent
        expr: max by (job) (focus_cluster_nodes_silent) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "A silent node keeps its rooms. If it is dead, declare it lost."}
      - alert: FocusNodeLost
        expr: increase(focus_cluster_evictions_total[15m]) > 0 or increase(focus_cluster_fenced_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A node lost its leases, and its meetings ended."}
      - alert: FocusBucketDown
        expr: focus_s3_unavailable == 1
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "The bucket is out of reach, so new recordings are on this node's disk alone."}
      - alert: FocusDeletionsStuck
        expr: focus_deletions_unfinished > 0 or increase(focus_retention_failures_total[5m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "What was deleted or has expired is still on the disk."}
      - alert: FocusRetentionRests
        expr: focus_retention_resting == 1
        labels: {severity: warning}
        annotations: {summary: "The database was restored or lost. Place holds and set rooms' periods again before retention goes on."}
      - alert: FocusRecordingLosesMedia
        expr: >-
          increase(focus_recording_frames_dropped_total[5m]) > 0
          or increase(focus_archive_records_dropped_total[5m]) > 0
          or increase(focus_archive_write_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Recordings are losing media. Look at the recorder and its disk."}
      - alert: FocusDiskLow
        expr: focus_disk_state == 1 or predict_linear(focus_disk_free_bytes[6h], 24 * 3600) < focus_disk_reserve_bytes
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "The disk is near its reserve, or will be within a day."}
      - alert: FocusDiskFull
        expr: focus_disk_state >= 2
        labels: {severity: critical}
        annotations: {summary: "The disk is below its reserve, so new recordings are refused."}
      - alert: FocusDiskStalled
        expr: focus_disk_stalled_seconds > 5
        labels: {severity: critical}
        annotations: {summary: "The disk keeps writes waiting."}
      - alert: FocusWebhookBehind
        expr: max by (job, webhook) (focus_webhook_pending_age_seconds and focus_webhook_enabled == 1) > 900
        labels: {severity: warning}
        annotations: {summary: "An event has waited over 15 minutes for the webhook {{ $labels.webhook }}."}
      - alert: FocusWebhookDisabled
        expr: max by (job, webhook) (delta(focus_webhook_enabled[1h]) < 0)
        labels: {severity: warning}
        annotations: {summary: "The webhook {{ $labels.webhook }} was disabled, by an administrator or by a 410, and gets no events."}
      - alert: FocusEventsLost
        expr: >-
          increase(focus_webhooks_abandoned_total[1h]) > 0
          or increase(focus_webhook_events_dropped_total[1h]) > 0
          or increase(focus_store_events_dropped_total[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: "Events were given up on their way to a webhook or to the attendance."}
      - alert: FocusTrunkDown
        expr: focus_trunks_failed > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A trunk cannot register with its carrier."}
      - alert: FocusCertificateExpires
        expr: focus_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.use }} certificate expires within 14 days."}
      - alert: FocusReloadFailed
        expr: focus_reload_failed == 1
        labels: {severity: warning}
        annotations: {summary: "The last reload was refused, and the next start may fail too."}
      - alert: FocusLeftDraining
        expr: focus_draining == 1
        for: 4h
        labels: {severity: warning}
        annotations: {summary: "The server has refused new meetings for four hours."}
