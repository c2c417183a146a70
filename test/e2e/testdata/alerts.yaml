# For `promtool test rules`: a server is well for an hour, and then everything goes wrong.
rule_files: [../../../deploy/alerts.yaml]
evaluation_interval: 5m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="focus"}', values: 1x59 0x400}
      - {series: 'focus_database_up', values: 1x59 0x400}
      - {series: 'focus_media_ticks_total', values: 0+3000x460}
      - {series: 'focus_media_ticks_late_total', values: 0+3x59 200+90x400}
      - {series: 'focus_overload_refusals_total', values: 0x59 1+1x400}
      - {series: 'focus_participants', values: 10x460}
      - {series: 'focus_participants_lossy', values: 1x59 3x400}
      - {series: 'focus_video_frames_shed_total', values: 0x59 300+300x400}
      - {series: 'focus_recorder_up{recorder="far"}', values: 1x59 0x400}
      - {series: 'focus_recordings_ended_total{state="complete"}', values: 0+1x460}
      - {series: 'focus_recordings_ended_total{state="failed"}', values: 0x59 1+1x400}
      - {series: 'focus_recording_frames_dropped_total', values: 0x460}
      - {series: 'focus_archive_records_dropped_total', values: 0x59 1+1x400}
      - {series: 'focus_disk_reserve_bytes', values: 100x460}
      - {series: 'focus_disk_free_bytes', values: 1000x59 999-1x400}
      - {series: 'focus_disk_state', values: 0x59 2x400}
      - {series: 'focus_disk_stalled_seconds', values: 0x59 30x400}
      - {series: 'focus_webhook_enabled{webhook="crm"}', values: 1x460}
      - {series: 'focus_webhook_pending_age_seconds{webhook="crm"}', values: 5x59 60+60x400}
      - {series: 'focus_webhooks_abandoned_total', values: 0x59 1+1x400}
      - {series: 'focus_webhook_enabled{webhook="gone"}', values: 1x339 0x120}
      - {series: 'focus_recordings_recovered_total', values: 2x460}
      - {series: 'process_start_time_seconds', values: -9000x354 21300x105}
      - {series: 'focus_recordings_missing', values: 0x59 1x400}
      - {series: 'focus_cluster_nodes_silent', values: 0x59 1x400}
      - {series: 'focus_cluster_evictions_total', values: 0x59 1+1x400}
      - {series: 'focus_s3_unavailable', values: 0x59 1x400}
      - {series: 'focus_deletions_unfinished', values: 1x9 0x49 1x400}
      - {series: 'focus_retention_resting', values: 0x59 1x400}
      - {series: 'focus_trunks_failed', values: 0x59 1x400}
      - {series: 'focus_certificate_expiry_timestamp_seconds{use="sips"}', values: 1216800x460}
      - {series: 'focus_reload_failed', values: 0x59 1x400}
      - {series: 'focus_draining', values: 0x59 1x400}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 55m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6h
        exp_samples:
          - {labels: '{alertname="FocusDown"}', value: 1}
          - {labels: '{alertname="FocusDatabaseDown"}', value: 1}
          - {labels: '{alertname="FocusTicksLate"}', value: 1}
          - {labels: '{alertname="FocusAtCapacity"}', value: 1}
          - {labels: '{alertname="FocusPacketLoss"}', value: 1}
          - {labels: '{alertname="FocusVideoShed"}', value: 1}
          - {labels: '{alertname="FocusRecorderDown"}', value: 1}
          - {labels: '{alertname="FocusRecordingCutShort"}', value: 1}
          - {labels: '{alertname="FocusRecordingLosesMedia"}', value: 1}
          - {labels: '{alertname="FocusDiskLow"}', value: 1}
          - {labels: '{alertname="FocusDiskFull"}', value: 1}
          - {labels: '{alertname="FocusDiskStalled"}', value: 1}
          - {labels: '{alertname="FocusWebhookBehind"}', value: 1}
          - {labels: '{alertname="FocusEventsLost"}', value: 1}
          - {labels: '{alertname="FocusTrunkDown"}', value: 1}
          - {labels: '{alertname="FocusCertificateExpires"}', value: 1}
          - {labels: '{alertname="FocusReloadFailed"}', value: 1}
          - {labels: '{alertname="FocusLeftDraining"}', value: 1}
          - {labels: '{alertname="FocusRecoveredRecordings"}', value: 1}
          - {labels: '{alertname="FocusArchiveIncomplete"}', value: 1}
          - {labels: '{alertname="FocusBucketDown"}', value: 1}
          - {labels: '{alertname="FocusNodeSilent"}', value: 1}
          - {labels: '{alertname="FocusNodeLost"}', value: 1}
          - {labels: '{alertname="FocusDeletionsStuck"}', value: 1}
          - {labels: '{alertname="FocusRetentionRests"}', value: 1}
          - {labels: '{alertname="FocusWebhookDisabled"}', value: 1}
