apiVersion: 1

providers:
  - name: ingestd
    folder: ingestd
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards/ingestd
