# For `promtool test rules`. Every alert fires for the rig "bad", and none for the rig "good".
rule_files:
  - ../../config/prometheus/alerts.yml
evaluation_interval: 15s
tests:
  - interval: 15s
    input_series:
      - { series: 'up{job="gaitstream",rig="bad"}', values: 0x12 }
      - { series: 'up{job="gaitstream",rig="good"}', values: 1x12 }
      - { series: 'gaitstream_broker_connected{rig="bad"}', values: 0x12 }
      - { series: 'gaitstream_broker_connected{rig="good"}', values: 1x12 }
      - { series: 'gaitstream_sensor_state{rig="bad",state="streaming"}', values: 0x12 }
      - { series: 'gaitstream_sensor_state{rig="good",state="streaming"}', values: 1x12 }
      - { series: 'gaitstream_sensor_state{rig="good",state="stale"}', values: 0x12 }
      - { series: 'gaitstream_recording_state{rig="bad",state="stopped"}', values: 1x12 }
      - { series: 'gaitstream_recording_state{rig="good",state="stopped"}', values: 0x12 }
      - { series: 'gaitstream_recording_state{rig="good",state="on"}', values: 1x12 }
      - { series: 'gaitstream_sensor_samples_total{rig="bad"}', values: 0+1500x12 }
      - { series: 'gaitstream_sensor_samples_total{rig="good"}', values: 0+1500x12 }
      - { series: 'gaitstream_sensor_lost_samples_total{rig="bad"}', values: 0+30x12 }
      - { series: 'gaitstream_sensor_lost_samples_total{rig="good"}', values: 0+5x12 }
      - { series: 'gaitstream_sensor_reconnects_total{rig="bad"}', values: 0+1x12 }
      - { series: 'gaitstream_sensor_reconnects_total{rig="good"}', values: 0x6 1x5 }
      - { series: 'gaitstream_sensor_overruns_total{rig="bad"}', values: 0+1x12 }
      - { series: 'gaitstream_sensor_overruns_total{rig="good"}', values: 7x12 }
      - { series: 'gaitstream_strides_total{rig="bad",valid="true"}', values: 0+9x12 }
      - { series: 'gaitstream_strides_total{rig="bad",valid="false"}', values: 0+4x12 }
      - { series: 'gaitstream_strides_total{rig="good",valid="true"}', values: 0+14x12 }
      - { series: 'gaitstream_strides_total{rig="good",valid="false"}', values: 0+2x12 }
      - { series: 'gaitstream_estimator_restarts_total{rig="bad"}', values: 0x6 1x5 }
      - { series: 'gaitstream_estimator_restarts_total{rig="good"}', values: 0x12 }
      - { series: 'gaitstream_dropped_messages_total{rig="bad",cause="late"}', values: 0+1x12 }
      - { series: 'gaitstream_dropped_messages_total{rig="good",cause="no_broker"}', values: 0+1x12 }
      - { series: 'gaitstream_publish_latency_seconds_bucket{rig="bad",le="0.02"}', values: 0+90x12 }
      - { series: 'gaitstream_publish_latency_seconds_bucket{rig="bad",le="0.05"}', values: 0+100x12 }
      - { series: 'gaitstream_publish_latency_seconds_bucket{rig="bad",le="+Inf"}', values: 0+100x12 }
      - { series: 'gaitstream_publish_latency_seconds_bucket{rig="good",le="0.02"}', values: 0+100x12 }
      - { series: 'gaitstream_publish_latency_seconds_bucket{rig="good",le="+Inf"}', values: 0+100x12 }
    promql_expr_test:
      - expr: count by (rig) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - { labels: '{rig="bad"}', value: 11 }
