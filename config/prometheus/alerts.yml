# For whoever looks after the laboratory. They come seconds late, and are no safety function:
# a controller must judge the age of every message itself.
groups:
  - name: gaitstream
    rules:
      - alert: GaitstreamDown
        expr: up{job="gaitstream"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "gaitstream at {{ $labels.instance }} does not answer. Read its log."

      - alert: GaitstreamBrokerLost
        expr: gaitstream_broker_connected == 0
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.rig }} has no broker, so the controller gets nothing. Check the broker and the network."

      - alert: GaitstreamSensorNotStreaming
        expr: gaitstream_sensor_state{state="streaming"} == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "Sensor {{ $labels.sensor }} of {{ $labels.rig }} is not streaming. The dashboard gives the reason."

      - alert: GaitstreamRecordingStopped
        expr: gaitstream_recording_state{state="stopped"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.rig }} has stopped recording. Check the disk."

      - alert: GaitstreamSamplesLost
        # One in a hundred is about one sample in every stride at 100 Hz.
        expr: >
          rate(gaitstream_sensor_lost_samples_total[1m])
          / (rate(gaitstream_sensor_lost_samples_total[1m]) + rate(gaitstream_sensor_samples_total[1m])) > 0.01
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "Sensor {{ $labels.sensor }} of {{ $labels.rig }} loses samples. Check its cable, battery or radio."

      - alert: GaitstreamSensorReconnecting
        expr: increase(gaitstream_sensor_reconnects_total[5m]) > 3
        labels: { severity: warning }
        annotations:
          summary: "Sensor {{ $labels.sensor }} of {{ $labels.rig }} keeps dropping out. Check its cable or radio."

      - alert: GaitstreamBufferOverrun
        expr: increase(gaitstream_sensor_overruns_total[1m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.rig }} cannot keep up with {{ $labels.sensor }}. Take other work off the computer."

      - alert: GaitstreamStridesInvalid
        # Starting and stopping give a few invalid strides, so there must be at least ten.
        expr: >
          increase(gaitstream_strides_total{valid="false"}[2m]) >= 10
          and ignoring (valid) increase(gaitstream_strides_total{valid="false"}[2m])
          / ignoring (valid) sum without (valid) (increase(gaitstream_strides_total[2m])) > 0.2
        labels: { severity: warning }
        annotations:
          summary: "Over a fifth of the strides of {{ $labels.estimator }} in {{ $labels.rig }} are invalid. Check the strap."

      - alert: GaitstreamEstimatorRestarted
        expr: increase(gaitstream_estimator_restarts_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.estimator }} of {{ $labels.rig }} had an internal error. Keep the log and the recording."

      - alert: GaitstreamMessagesDropped
        expr: increase(gaitstream_dropped_messages_total{cause!="no_broker"}[1m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.rig }} drops messages ({{ $labels.cause }}). Check the load on it and on the broker."

      - alert: GaitstreamPublishingSlow
        # Beyond 20 ms, the next phase message is already due.
        expr: histogram_quantile(0.99, rate(gaitstream_publish_latency_seconds_bucket[1m])) > 0.02
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.rig }} takes over 20 ms to publish. Take other work off the computer."
