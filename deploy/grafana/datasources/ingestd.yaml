# A daemon on Grafana's own machine. If it has a token file, put a token of the
# role read in Grafana's environment as INGESTD_TOKEN.
apiVersion: 1

datasources:
  - name: ingestd (PromQL)
    uid: ingestd-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:8420
    jsonData:
      httpMethod: POST
      httpHeaderName1: Authorization
      timeInterval: 10s # as --self-metrics
      prometheusType: Prometheus
      prometheusVersion: 2.50.0 # so that label routes are sent match[]
      manageAlerts: false
    secureJsonData:
      httpHeaderValue1: Bearer $INGESTD_TOKEN

  - name: ingestd (SQL)
    uid: ingestd-sql
    type: grafana-postgresql-datasource
    url: 127.0.0.1:8421
    user: grafana
    jsonData:
      database: ingestd
      sslmode: disable
      postgresVersion: 1500
      timescaledb: false
    secureJsonData:
      password: $INGESTD_TOKEN
