package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"strings"
	"time"
)

const (
	logsRows    = 3_000_000
	logsMeanGap = 29 * time.Millisecond // a day at scale 1
	logsPaths   = 5000
	logsClients = 200_000
	logsHosts   = 8 // of each service
)

var logsServices = []string{
	"gateway", "catalog", "search", "cart", "checkout", "accounts", "payments", "inventory", "shipping", "reviews", "mailer", "reports",
}

func logsWorkload(scale float64, sortKey string) *workload {
	rows := int(math.Round(scale * logsRows))
	w := &workload{
		name: "logs", table: "logs", rows: rows, sortKey: sortKey,
		columns: []column{
			{"time", "TIMESTAMP", "DateTime64(3, 'UTC')"}, labelColumn("service"), labelColumn("host"), labelColumn("level"),
			labelColumn("method"), labelColumn("path"), textColumn("client_ip"), integerColumn("status"), integerColumn("bytes"),
			{"duration_ms", "DOUBLE", "Float64"}, textColumn("trace_id"), textColumn("message"),
		},
		generate: func(yield func(line, csv []byte)) { generateLogs(rows, yield) },
		queries:  logsQueries(rows),
		setup:    logsDimensions,
		route:    "/v1/ingest/logs", rival: victoriaLogsRival, storedPerRow: 1,
		inFlight: requestsInFlight, memoryTargets: memoryTargets,
		ingestTargets: targets{1.5, 3}, diskTargets: targets{1.3, 0.9},
	}
	if sortKey != "time" {
		w.route += "?sort_key=" + url.QueryEscape(sortKey)
	}
	w.queries = append(w.queries, logsJoinQueries()...)
	return w
}

// traceID returns a row's random id, which a query can compute without the rows before it.
func traceID(row int) string {
	r := rand.NewPCG(3, uint64(row))
	return fmt.Sprintf("%016x%016x", r.Uint64(), r.Uint64())
}

func generateLogs(rows int, yield func(line, csv []byte)) {
	r := rand.New(rand.NewPCG(2, 2))
	paths, clients := make([]string, logsPaths), make([]string, logsClients)
	for i := range paths {
		paths[i] = fmt.Sprintf("/api/%s/%s/%d", pick(r, "v1", "v2"),
			pick(r, "users", "orders", "products", "carts", "invoices", "sessions", "images"), r.IntN(100_000))
	}
	for i := range clients {
		clients[i] = fmt.Sprintf("%d.%d.%d.%d", 1+r.IntN(223), r.IntN(256), r.IntN(256), 1+r.IntN(254))
	}
	serviceRank := rand.NewZipf(r, 1.2, 3, uint64(len(logsServices)-1))
	pathRank, clientRank := rand.NewZipf(r, 1.2, 2, logsPaths-1), rand.NewZipf(r, 1.1, 10, logsClients-1)

	var line, csv []byte
	now := epoch
	for row := range rows {
		// Times never repeat, so that the latest rows are one set.
		now = now.Add(time.Duration(1+r.IntN(2*int(logsMeanGap/time.Millisecond)-1)) * time.Millisecond)
		service := logsServices[serviceRank.Uint64()]
		level, status, message := logsOutcome(r)
		values := []any{
			now.Format("2006-01-02T15:04:05.000Z"), service, fmt.Sprintf("%s-%02d", service, r.IntN(logsHosts)), level,
			pick(r, "GET", "GET", "GET", "GET", "GET", "GET", "POST", "POST", "PUT", "DELETE"),
			paths[pathRank.Uint64()], clients[clientRank.Uint64()], status,
			int(math.Exp(7.5 + 1.2*r.NormFloat64())), math.Exp(3 + r.NormFloat64()), traceID(row), message,
		}
		line = fmt.Appendf(line[:0], `{"time":"%s","service":"%s","host":"%s","level":"%s","method":"%s","path":"%s",`+
			`"client_ip":"%s","status":%d,"bytes":%d,"duration_ms":%.2f,"trace_id":"%s","message":"%s"}`, values...)
		values[0] = now.Format(time.DateTime + ".000")
		csv = fmt.Appendf(csv[:0], "%s,%s,%s,%s,%s,%s,%s,%d,%d,%.2f,%s,%s", values...)
		yield(line, csv)
	}
}

// logsOutcome returns what became of a request. Messages need no quoting in JSON or CSV.
func logsOutcome(r *rand.Rand) (level string, status int, message string) {
	switch n := r.IntN(100); {
	case n < 35:
		return "info", 200, "request completed successfully"
	case n < 60:
		return "info", 200, fmt.Sprintf("served %d items from the %s cache", 1+r.IntN(50), pick(r, "local", "shared", "edge"))
	case n < 75:
		return "info", 201, fmt.Sprintf("stored a new record for user %d", r.IntN(100_000))
	case n < 80:
		return "info", 304, "content has not changed since the last request"
	case n < 88:
		return "debug", 200, fmt.Sprintf("took a connection from pool %d after %d attempts", r.IntN(8), 1+r.IntN(3))
	case n < 93:
		return "warn", 404, fmt.Sprintf("found no record with id %d", r.IntN(1_000_000))
	case n < 96:
		return "warn", 429, fmt.Sprintf("rate limit reached for tenant %d", r.IntN(500))
	case n < 98:
		return "error", 504, fmt.Sprintf("timeout after %d ms waiting for upstream %s", 1000+r.IntN(4000), pick(r, logsServices...))
	default:
		return "error", 500, fmt.Sprintf("transaction on shard %d was rolled back: %s", r.IntN(32), pick(r, "deadlock", "lock timeout", "disk full"))
	}
}

func logsQueries(rows int) []query {
	anHour := during(middleHour(time.Duration(rows)*logsMeanGap), time.Hour)
	all := strings.Join([]string{
		"time", "service", "host", "level", "method", "path", "client_ip", "status", "bytes", "duration_ms", "trace_id", "message",
	}, ", ")
	return []query{
		{"filtered-count", "SELECT count(*) FROM logs WHERE level = 'error'"},
		{"filtered-sum", "SELECT count(*), sum(bytes), avg(duration_ms) FROM logs WHERE status >= 400 AND method = 'POST'"},
		{"service-hour", "SELECT host, count(*), max(duration_ms) FROM logs WHERE service = 'checkout' AND " + anHour + " GROUP BY host ORDER BY host"},
		{"by-service-and-status", "SELECT service, status, count(*), avg(duration_ms) FROM logs GROUP BY service, status ORDER BY service, status"},
		{"top-paths", "SELECT path, count(*) AS hits, avg(duration_ms) FROM logs GROUP BY path ORDER BY hits DESC, path LIMIT 10"},
		{"top-clients", "SELECT client_ip, sum(bytes) AS sent FROM logs GROUP BY client_ip ORDER BY sent DESC, client_ip LIMIT 10"},
		{"wide-group", "SELECT client_ip, path, count(*) AS hits, sum(bytes) FROM logs GROUP BY client_ip, path ORDER BY hits DESC, client_ip, path LIMIT 10"},
		{"distinct-clients", "SELECT count(DISTINCT client_ip) FROM logs"},
		{"distinct-by-service", "SELECT service, count(DISTINCT client_ip) FROM logs GROUP BY service ORDER BY service"},
		{"substring", "SELECT count(*) FROM logs WHERE message LIKE '%timeout%'"},
		{needleQuery, fmt.Sprintf("SELECT %s FROM logs WHERE trace_id = '%s'", all, needleID(rows))},
		{"latest-rows", "SELECT " + all + " FROM logs ORDER BY time DESC LIMIT 100"},
		{"latest-errors", "SELECT " + all + " FROM logs WHERE level = 'error' AND service = 'payments' ORDER BY time DESC LIMIT 100"},
		{"slowest-rows", "SELECT time, path, duration_ms, trace_id FROM logs ORDER BY duration_ms DESC, time LIMIT 10"},
		{"time-histogram", "SELECT time_bucket(INTERVAL '1 minute', time) AS bucket, level, count(*) FROM logs GROUP BY bucket, level ORDER BY bucket, level"},
		{"duration-histogram", "SELECT floor(duration_ms / 50) AS bucket, count(*) FROM logs GROUP BY bucket ORDER BY bucket"},
		{"percentile", "SELECT service, percentile_cont(0.99) WITHIN GROUP (ORDER BY duration_ms) FROM logs GROUP BY service ORDER BY service"},
	}
}
