openapi: 3.0.3
info:
  title: ingestd
  version: "1"
  license: {name: Apache-2.0}
  description: >-
    Stores metrics, logs and events, and answers SQL and PromQL over them. A write succeeds once its
    rows are on disk. A body may be gzip or zstd. x-role is the role that a token needs, if the daemon has tokens;
    admin may do everything. x-ignored marks a parameter that clients send and that has no effect.
servers:
  - url: /
security:
  - bearer: []
  - basic: []
  - {}
tags:
  - {name: ingestd, description: Rows in and SQL out.}
  - {name: influx, description: What InfluxDB's clients send.}
  - {name: prometheus, description: "Remote write and read, and the query API."}
  - {name: shippers, description: "OTLP, Loki and Elasticsearch."}
  - {name: operations, description: "Health, metrics, backups and profiles."}

paths:
  /v1/ingest/{table}:
    parameters:
      - {$ref: "#/components/parameters/table"}
      - {$ref: "#/components/parameters/IdempotencyKey"}
      - {$ref: "#/components/parameters/ingestFormat"}
      - {$ref: "#/components/parameters/timeColumn"}
      - {$ref: "#/components/parameters/time_format"}
      - {$ref: "#/components/parameters/tz"}
      - {$ref: "#/components/parameters/precision"}
      - {$ref: "#/components/parameters/sort_key"}
      - {$ref: "#/components/parameters/unique_key"}
      - {$ref: "#/components/parameters/on_error"}
      - {$ref: "#/components/parameters/dry_run"}
      - {$ref: "#/components/parameters/records"}
      - {$ref: "#/components/parameters/delimiter"}
      - {$ref: "#/components/parameters/decimal"}
      - {$ref: "#/components/parameters/skip_rows"}
      - {$ref: "#/components/parameters/short_rows"}
      - {$ref: "#/components/parameters/types"}
      - {$ref: "#/components/parameters/header"}
      - {$ref: "#/components/parameters/encoding"}
      - {$ref: "#/components/parameters/dialect"}
    post:
      summary: Store rows of JSON, CSV, TSV, log text, Parquet, line protocol or Prometheus text
      tags: [ingestd]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Rows"}
      responses:
        "200": {$ref: "#/components/responses/Ingested"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lines:
    parameters:
      - {$ref: "#/components/parameters/IdempotencyKey"}
      - {$ref: "#/components/parameters/precision"}
      - {$ref: "#/components/parameters/on_error"}
      - {$ref: "#/components/parameters/dry_run"}
      - {$ref: "#/components/parameters/dialect"}
    post:
      summary: Store line protocol, with the replies of the ingest route
      tags: [ingestd]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Lines"}
      responses:
        "200": {$ref: "#/components/responses/Ingested"}
        default: {$ref: "#/components/responses/Error"}
  /v1/query:
    parameters:
      - {$ref: "#/components/parameters/q"}
      - {$ref: "#/components/parameters/resultFormat"}
    get:
      summary: Run SQL that only reads
      tags: [ingestd]
      x-role: read
      responses:
        "200": {$ref: "#/components/responses/Result"}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Run SQL; a statement that writes needs the role admin
      tags: [ingestd]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Statement"}
      responses:
        "200": {$ref: "#/components/responses/Result"}
        default: {$ref: "#/components/responses/Error"}
  /write:
    parameters:
      - {$ref: "#/components/parameters/precision"}
      - {$ref: "#/components/parameters/db"}
      - {$ref: "#/components/parameters/rp"}
      - {$ref: "#/components/parameters/consistency"}
      - {$ref: "#/components/parameters/u"}
      - {$ref: "#/components/parameters/p"}
    post:
      summary: Store line protocol, as InfluxDB 1
      tags: [influx]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Lines"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        "400": {description: "Some lines were bad. They are in system.rejects, and the others are stored."}
        default: {$ref: "#/components/responses/ForeignError"}
  /api/v2/write:
    parameters:
      - {$ref: "#/components/parameters/precision"}
      - {$ref: "#/components/parameters/bucket"}
      - {$ref: "#/components/parameters/org"}
    post:
      summary: Store line protocol, as InfluxDB 2
      tags: [influx]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Lines"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        "400": {description: "Some lines were bad. They are in system.rejects, and the others are stored."}
        default: {$ref: "#/components/responses/ForeignError"}
  /api/v3/write_lp:
    parameters:
      - {$ref: "#/components/parameters/precision"}
      - {$ref: "#/components/parameters/accept_partial"}
      - {$ref: "#/components/parameters/db"}
      - {$ref: "#/components/parameters/no_sync"}
    post:
      summary: Store line protocol, as InfluxDB 3
      tags: [influx]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Lines"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        "400": {description: "Some lines were bad. They are in system.rejects, and the others are stored."}
        default: {$ref: "#/components/responses/ForeignError"}
  /query:
    parameters:
      - {$ref: "#/components/parameters/influxQL"}
      - {$ref: "#/components/parameters/db"}
      - {$ref: "#/components/parameters/u"}
      - {$ref: "#/components/parameters/p"}
    get:
      summary: Accept CREATE DATABASE, which does nothing
      tags: [influx]
      x-role: write
      responses:
        "200": {description: "An empty result."}
        default: {$ref: "#/components/responses/ForeignError"}
    post:
      summary: Accept CREATE DATABASE, which does nothing
      tags: [influx]
      x-role: write
      responses:
        "200": {description: "An empty result."}
        default: {$ref: "#/components/responses/ForeignError"}
  /ping:
    get:
      summary: Say that the process is alive
      tags: [influx]
      security: []
      responses:
        "204": {description: "It is."}
  /api/v1/write:
    post:
      summary: Take remote write 1.0 or 2.0
      tags: [prometheus]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Snappy"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        default: {$ref: "#/components/responses/ForeignError"}
  /api/v1/import/prometheus:
    parameters:
      - {$ref: "#/components/parameters/extra_label"}
    post:
      summary: Store Prometheus or OpenMetrics text
      tags: [prometheus]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Exposition"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        default: {$ref: "#/components/responses/ForeignError"}
  /api/v1/read:
    post:
      summary: Answer remote read
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Snappy"}
      responses:
        "200": {description: "Samples or streamed chunks, as the request accepts."}
        default: {$ref: "#/components/responses/ForeignError"}
  /api/v1/query:
    parameters:
      - {$ref: "#/components/parameters/query"}
      - {$ref: "#/components/parameters/time"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/lookback_delta"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: Evaluate PromQL at one time
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: Evaluate PromQL at one time, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/query_range:
    parameters:
      - {$ref: "#/components/parameters/query"}
      - {$ref: "#/components/parameters/start"}
      - {$ref: "#/components/parameters/end"}
      - {$ref: "#/components/parameters/step"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/lookback_delta"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: Evaluate PromQL at each step of a range
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: Evaluate PromQL at each step of a range, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/format_query:
    parameters:
      - {$ref: "#/components/parameters/query"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: Format PromQL
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: Format PromQL, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/series:
    parameters:
      - {$ref: "#/components/parameters/match"}
      - {$ref: "#/components/parameters/start"}
      - {$ref: "#/components/parameters/end"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: List series
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: List series, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/labels:
    parameters:
      - {$ref: "#/components/parameters/match"}
      - {$ref: "#/components/parameters/start"}
      - {$ref: "#/components/parameters/end"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: List label names
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: List label names, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/label/{name}/values:
    parameters:
      - {$ref: "#/components/parameters/name"}
      - {$ref: "#/components/parameters/match"}
      - {$ref: "#/components/parameters/start"}
      - {$ref: "#/components/parameters/end"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: List a label's values
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: List a label's values, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/metadata:
    parameters:
      - {$ref: "#/components/parameters/metric"}
      - {$ref: "#/components/parameters/limit"}
      - {$ref: "#/components/parameters/limit_per_metric"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: Describe metric families
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: Describe metric families, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/query_exemplars:
    parameters:
      - {$ref: "#/components/parameters/query"}
      - {$ref: "#/components/parameters/start"}
      - {$ref: "#/components/parameters/end"}
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: List exemplars
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: List exemplars, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/rules:
    parameters:
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: List no rules
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: List no rules, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /api/v1/status/buildinfo:
    parameters:
      - {$ref: "#/components/parameters/timeout"}
    get:
      summary: Name the version of the PromQL engine
      tags: [prometheus]
      x-role: read
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
    post:
      summary: Name the version of the PromQL engine, with the parameters in a form
      tags: [prometheus]
      x-role: read
      requestBody: {$ref: "#/components/requestBodies/Form"}
      responses: {default: {$ref: "#/components/responses/Prometheus"}}
  /v1/logs:
    post:
      summary: Store OTLP logs in the table logs
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Message"}
      responses:
        "200": {description: "Stored, apart from what partial_success counts."}
        default: {$ref: "#/components/responses/ForeignError"}
  /v1/metrics:
    post:
      summary: Store OTLP metrics in the table metrics
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Message"}
      responses:
        "200": {description: "Stored, apart from what partial_success counts."}
        default: {$ref: "#/components/responses/ForeignError"}
  /v1/traces:
    post:
      summary: Refuse OTLP traces, which are not supported
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Message"}
      responses:
        default: {$ref: "#/components/responses/ForeignError"}
  /loki/api/v1/push:
    post:
      summary: Store a Loki push in the table logs
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Message"}
      responses:
        "204": {$ref: "#/components/responses/Stored"}
        default: {$ref: "#/components/responses/ForeignError"}
  /es:
    get:
      summary: Answer an Elasticsearch client's handshake
      tags: [shippers]
      x-role: write
      responses:
        default: {$ref: "#/components/responses/Elasticsearch"}
  /es/{path}:
    parameters:
      - {$ref: "#/components/parameters/path"}
    get:
      summary: Answer a shipper's checks of licence, health and templates
      tags: [shippers]
      x-role: write
      responses:
        default: {$ref: "#/components/responses/Elasticsearch"}
    post:
      summary: Store documents through _bulk, {index}/_bulk or {index}/_doc
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Documents"}
      responses:
        default: {$ref: "#/components/responses/Elasticsearch"}
    put:
      summary: Store documents as POST does, or accept a template
      tags: [shippers]
      x-role: write
      requestBody: {$ref: "#/components/requestBodies/Documents"}
      responses:
        default: {$ref: "#/components/responses/Elasticsearch"}
  /v1/backup:
    parameters:
      - {$ref: "#/components/parameters/skip_tiered"}
    get:
      summary: Stream a backup
      tags: [operations]
      x-role: admin
      responses:
        "200": {description: "A tar archive for ingestd restore."}
        default: {$ref: "#/components/responses/Error"}
  /v1/queries/{id}/cancel:
    parameters:
      - {$ref: "#/components/parameters/statement_id"}
    post:
      summary: Cancel a running statement
      tags: [operations]
      x-role: admin
      responses:
        "204": {description: "It has been told to stop. If it is not running, the reply is 404."}
        default: {$ref: "#/components/responses/Error"}
  /:
    get:
      summary: Serve the console
      tags: [operations]
      security: []
      responses:
        "200": {description: "Its page."}
  /assets/{file}:
    parameters:
      - {$ref: "#/components/parameters/file"}
    get:
      summary: Serve a script, a style sheet or an image of the console
      tags: [operations]
      security: []
      responses:
        "200": {description: "The file, which never changes under its name."}
        default: {$ref: "#/components/responses/Error"}
  /licenses.txt:
    get:
      summary: Give the licences of the console's libraries
      tags: [operations]
      security: []
      responses:
        "200": {description: "Plain text."}
  /health:
    get:
      summary: Say that the process is alive
      tags: [operations]
      security: []
      responses:
        "200": {description: "Its version, and as max_body the bytes that a body may have."}
  /ready:
    get:
      summary: Say whether the daemon has recovered and takes writes
      tags: [operations]
      security: []
      responses:
        "200": {description: "It has, and does."}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      summary: Show the daemon's own metrics
      tags: [operations]
      x-role: read
      responses:
        "200": {description: "Prometheus's text format."}
        default: {$ref: "#/components/responses/Error"}
  /openapi.yaml:
    get:
      summary: Describe the API
      tags: [operations]
      x-role: read
      responses:
        "200": {description: "This document."}
        default: {$ref: "#/components/responses/Error"}
  /debug/{path}:
    parameters:
      - {$ref: "#/components/parameters/path"}
    get:
      summary: Serve Go's profiles under pprof/, with --pprof only
      tags: [operations]
      x-role: admin
      responses:
        "200": {description: "A profile."}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: The scheme Token is taken too.}
    basic: {type: http, scheme: basic, description: The token is the password.}

  parameters:
    statement_id:
      name: id
      in: path
      required: true
      description: "The statement's id in system.queries."
      schema: {type: integer}
    file:
      name: file
      in: path
      required: true
      description: "A name that the console's page gives."
      schema: {type: string}
    table:
      name: table
      in: path
      required: true
      description: "Made at its first write."
      schema: {type: string}
    name:
      name: name
      in: path
      required: true
      description: "A label's name."
      schema: {type: string}
    path:
      name: path
      in: path
      required: true
      description: "The rest of the path, which may have slashes."
      schema: {type: string}
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: "A request that is repeated with the same key within 24 hours is stored once."
      schema: {type: string}
    ingestFormat:
      name: format
      in: query
      description: "Without it, a specific Content-Type decides, and then the bytes."
      schema: {type: string, enum: [json, ndjson, jsonl, csv, tsv, log, text, logfmt, syslog, parquet, lp, prom]}
    timeColumn:
      name: time
      in: query
      description: "The key that holds the time. A,B joins several, and none takes the arrival time."
      schema: {type: string}
    time_format:
      name: time_format
      in: query
      description: "dmy, mdy, ymd, unix, unix_ms, unix_us, unix_ns, epoch, excel, or a pattern such as %d/%m/%Y."
      schema: {type: string}
    tz:
      name: tz
      in: query
      description: "The zone of zoneless times, such as Europe/Berlin. The default is UTC."
      schema: {type: string}
    precision:
      name: precision
      in: query
      description: "The unit of epoch times, such as s, ms, us or ns. Without it, the magnitude decides."
      schema: {type: string}
    sort_key:
      name: sort_key
      in: query
      description: "The columns by which a new table is sorted, between commas."
      schema: {type: string}
    unique_key:
      name: unique_key
      in: query
      description: "The columns of a new table's key, between commas. A row replaces an older one with the same."
      schema: {type: string}
    on_error:
      name: on_error
      in: query
      description: "Whether a bad row refuses the request, or goes to system.rejects."
      schema: {type: string, enum: [abort, skip], default: abort}
    dry_run:
      name: dry_run
      in: query
      description: "Reply with the outcome, and store nothing. It needs the role admin."
      schema: {type: boolean}
    records:
      name: records
      in: query
      description: "The dotted path of the array of rows in a JSON document. A dot makes the document one row."
      schema: {type: string}
    delimiter:
      name: delimiter
      in: query
      description: "Of CSV: one character, or tab, comma, semicolon, pipe or space."
      schema: {type: string}
    decimal:
      name: decimal
      in: query
      description: "The decimal mark of CSV."
      schema: {type: string, enum: [point, comma]}
    skip_rows:
      name: skip_rows
      in: query
      description: "The number of lines above the header of CSV."
      schema: {type: integer, minimum: 0}
    short_rows:
      name: short_rows
      in: query
      description: "Whether a row of CSV with too few cells is bad, or has empty last cells."
      schema: {type: string, enum: [bad, pad]}
    types:
      name: types
      in: query
      description: "The types of new columns, such as zip:text,amount:double."
      schema: {type: string}
    header:
      name: header
      in: query
      description: "Whether the first line of CSV names the columns."
      schema: {type: boolean}
    encoding:
      name: encoding
      in: query
      description: "A character encoding, such as windows-1251."
      schema: {type: string}
    dialect:
      name: dialect
      in: query
      description: "What ingestd import has settled for the file that the body is a piece of. Other clients leave it out."
      schema: {type: string}
    q:
      name: q
      in: query
      description: "The SQL, unless the body has it."
      schema: {type: string}
    resultFormat:
      name: format
      in: query
      description: "The result's format."
      schema: {type: string, enum: [json, ndjson, csv, table, parquet], default: json}
    influxQL:
      name: q
      in: query
      description: "CREATE DATABASE and a name."
      schema: {type: string}
    accept_partial:
      name: accept_partial
      in: query
      description: "If false, one bad line refuses the request."
      schema: {type: boolean, default: true}
    p:
      name: p
      in: query
      description: "A token, as the password."
      schema: {type: string}
    u:
      name: u
      in: query
      x-ignored: true
      description: "Only the password counts."
      schema: {type: string}
    db:
      name: db
      in: query
      x-ignored: true
      description: "There is one database."
      schema: {type: string}
    bucket:
      name: bucket
      in: query
      x-ignored: true
      description: "There is one database."
      schema: {type: string}
    org:
      name: org
      in: query
      x-ignored: true
      description: "There is one database."
      schema: {type: string}
    rp:
      name: rp
      in: query
      x-ignored: true
      description: "Retention belongs to a table."
      schema: {type: string}
    consistency:
      name: consistency
      in: query
      x-ignored: true
      description: "Every write is synced."
      schema: {type: string}
    no_sync:
      name: no_sync
      in: query
      x-ignored: true
      description: "Every write is synced."
      schema: {type: string}
    extra_label:
      name: extra_label
      in: query
      description: "name=value, added to every series."
      schema: {type: array, items: {type: string}}
    query:
      name: query
      in: query
      description: "A PromQL expression."
      schema: {type: string}
    time:
      name: time
      in: query
      description: "Seconds since 1970, or RFC 3339. The default is the present."
      schema: {type: string}
    start:
      name: start
      in: query
      description: "Seconds since 1970, or RFC 3339."
      schema: {type: string}
    end:
      name: end
      in: query
      description: "Seconds since 1970, or RFC 3339."
      schema: {type: string}
    step:
      name: step
      in: query
      description: "Seconds, or a duration such as 5m."
      schema: {type: string}
    lookback_delta:
      name: lookback_delta
      in: query
      description: "Seconds, or a duration such as 5m. How old a sample may be."
      schema: {type: string}
    timeout:
      name: timeout
      in: query
      description: "Seconds, or a duration such as 5m. It can only shorten --query-timeout."
      schema: {type: string}
    match:
      name: "match[]"
      in: query
      description: "Series selectors."
      schema: {type: array, items: {type: string}}
    metric:
      name: metric
      in: query
      description: "A family's name."
      schema: {type: string}
    limit:
      name: limit
      in: query
      description: "The most results."
      schema: {type: integer}
    limit_per_metric:
      name: limit_per_metric
      in: query
      description: "The most descriptions of one family."
      schema: {type: integer}
    skip_tiered:
      name: skip_tiered
      in: query
      description: "Refer to the segments that have moved to the lake, and do not copy them."
      schema: {type: boolean}

  requestBodies:
    Rows:
      required: true
      content:
        application/json: {schema: {description: "An object, an array of objects, or any sequence of those."}}
        application/x-ndjson: {schema: {type: string}}
        text/csv: {schema: {type: string}}
        text/tab-separated-values: {schema: {type: string}}
        application/vnd.apache.parquet: {schema: {type: string, format: binary}}
        "*/*": {schema: {type: string, format: binary}}
    Lines:
      required: true
      content:
        text/plain: {schema: {type: string}, example: "cpu,host=a load=0.5"}
    Statement:
      content:
        text/plain: {schema: {type: string}, example: SELECT count(*) FROM cpu}
        application/json:
          schema:
            type: object
            required: [sql]
            additionalProperties: false
            properties:
              sql: {type: string}
              params: {type: array, items: {}, description: "The values of $1, $2 and so on."}
        application/x-www-form-urlencoded:
          schema: {type: object, properties: {q: {type: string}, format: {type: string}}}
    Form:
      content:
        application/x-www-form-urlencoded: {schema: {type: object}}
    Snappy:
      required: true
      description: Protobuf in Snappy's block format.
      content:
        application/x-protobuf: {schema: {type: string, format: binary}}
    Exposition:
      required: true
      content:
        text/plain: {schema: {type: string}, example: 'queue_length{job="api"} 7'}
        application/openmetrics-text: {schema: {type: string}}
    Message:
      required: true
      content:
        application/x-protobuf: {schema: {type: string, format: binary}}
        application/json: {schema: {type: object}}
    Documents:
      content:
        application/x-ndjson: {schema: {type: string}}
        application/json: {schema: {type: object}}

  responses:
    Stored:
      description: The rows are on disk.
    Ingested:
      description: The rows are on disk, unless this is a dry run.
      content:
        application/json:
          schema:
            type: object
            required: [table, rows, rejected, warnings]
            properties:
              table: {type: string, description: Empty for line protocol.}
              tables: {type: array, items: {type: string}, description: Those that the body names in place of the table in the path.}
              rows: {type: integer}
              rejected: {type: integer}
              warnings: {type: array, items: {type: string}}
              repeated: {type: boolean, description: An earlier request with this Idempotency-Key stored the rows.}
              time_column: {type: string, description: Of a dry run.}
              columns: {$ref: "#/components/schemas/Columns"}
              first_rows: {$ref: "#/components/schemas/Rows"}
    Result:
      description: The last statement's result, streamed. A failure on the way breaks the connection.
      content:
        application/json:
          schema:
            type: object
            properties:
              columns: {$ref: "#/components/schemas/Columns"}
              rows: {$ref: "#/components/schemas/Rows"}
              stats:
                type: object
                properties:
                  elapsed_ms: {type: number}
                  rows_scanned: {type: integer}
                  chunk_groups_read: {type: integer}
                  chunk_groups_skipped: {type: integer}
                  bytes_read: {type: integer}
                  cache_hits: {type: integer}
                  view: {type: string, nullable: true, description: The materialized view that answered.}
              command: {type: string, description: Of a statement without rows.}
              affected: {type: integer}
        application/x-ndjson: {schema: {type: string}}
        text/csv: {schema: {type: string}}
        text/plain: {schema: {type: string}}
        application/vnd.apache.parquet: {schema: {type: string, format: binary}}
    Prometheus:
      description: Data or an error, with Prometheus's statuses.
      content:
        application/json:
          schema:
            type: object
            required: [status]
            properties:
              status: {type: string, enum: [success, error]}
              data: {}
              errorType: {type: string}
              error: {type: string}
              warnings: {type: array, items: {type: string}}
              infos: {type: array, items: {type: string}}
    Elasticsearch:
      description: As Elasticsearch answers.
    ForeignError:
      description: A failure in the shape that the protocol's clients read. After a 503, send the request again.
    Error:
      description: >-
        400 for a wrong request, 401 and 403 for a missing token or role, 413 for a body that can never fit,
        500 for damaged data or a defect, and 503 for a request to send again.
      headers:
        Retry-After: {description: "Seconds, with a 503.", schema: {type: integer}}
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error:
                type: object
                required: [code, message]
                properties:
                  code: {type: string, example: unknown_column}
                  message: {type: string}
                  line: {type: integer, description: "In the body, from 1."}
                  position: {type: integer, description: "In the SQL, in characters from 1."}
                  hint: {type: string}

  schemas:
    Columns:
      type: array
      items: {type: object, properties: {name: {type: string}, type: {type: string}}}
    Rows:
      type: array
      items: {type: array, items: {}}
