package api

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ingestd/ingestd/internal/engine"
)

// metrics is what /metrics shows.
type metrics struct {
	registry  *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(s *Server) *metrics {
	m := &metrics{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "ingestd_http_requests_total", Help: "Requests that have ended.",
		}, []string{"route", "status"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "ingestd_http_request_duration_seconds", Help: "Time from a request's headers to the end of its reply.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 9),
		}, []string{"route"}),
	}
	m.registry.MustRegister(m.requests, m.durations, prometheus.CollectorFunc(s.collect),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// observe labels a request by its route's pattern, since paths are unbounded.
func (m *metrics) observe(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		start, recorder, status := time.Now(), &statusRecorder{ResponseWriter: w}, "aborted"
		defer func() {
			route := cmp.Or(chi.RouteContext(r.Context()).RoutePattern(), "unknown")
			m.requests.WithLabelValues(route, status).Inc()
			m.durations.WithLabelValues(route).Observe(time.Since(start).Seconds())
		}()
		next.ServeHTTP(recorder, r)
		status = strconv.Itoa(cmp.Or(recorder.status, http.StatusOK))
	})
}

// statusRecorder remembers the status of a reply that has begun.
type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (r *statusRecorder) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

func (r *statusRecorder) Write(p []byte) (int, error) {
	r.status = cmp.Or(r.status, http.StatusOK)
	return r.ResponseWriter.Write(p)
}

// Unwrap lets an http.ResponseController reach the connection.
func (r *statusRecorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func hasStarted(w http.ResponseWriter) bool {
	recorder, ok := w.(*statusRecorder)
	return ok && recorder.status != 0
}

// collect reports the engine's figures, which are zero while it recovers.
func (s *Server) collect(out chan<- prometheus.Metric) {
	var m engine.Metrics
	var ready int64
	if e := s.engine.Load(); e != nil {
		if m = e.Metrics(); e.Ready() == nil {
			ready = 1
		}
	}
	report := func(name string, value float64, help string) {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ingestd_"+name, help, nil, nil), kind, value)
	}
	if m.Lake != nil {
		reportLake(m, report)
	}
	report("statement_seconds_total", m.StatementTime.Seconds(), "Time spent in statements.")
	for _, figure := range []struct {
		name  string
		value int64
		help  string
	}{
		{"ready", ready, "1 when writes are accepted."},
		{"body_bytes", s.rows.InFlight() + s.statements.InFlight(), "Memory held by request bodies."},
		{"rows_written_total", m.RowsWritten, "Rows stored in users' tables."},
		{"rows_rejected_total", m.RowsRejected, "Rows put in system.rejects."},
		{"rows_replaced_total", m.Store.ReplacedRows, "Rows merged into a later one of the same series and time."},
		{"commits_total", m.Store.Commits, "Records written to the WAL."},
		{"wal_syncs_total", m.Store.Syncs, "Syncs of the WAL, each for one or more commits."},
		{"wal_bytes", m.Store.LogBytes, "Size of the WAL."},
		{"head_bytes", m.Store.HeadBytes, "Memory held by rows that are not in stripes yet."},
		{"write_stalls_total", m.Store.Stalls, "Writes that waited for a flush."},
		{"flushes_total", m.Compactor.Flushes, "Flushes of heads to segments."},
		{"merges_total", m.Compactor.Merges, "Merges of segments."},
		{"compacted_rows_total", m.Compactor.RowsWritten, "Rows written by flushes and merges."},
		{"compaction_failures_total", m.Compactor.Failures, "Flushes and merges that failed."},
		{"segment_memory_bytes", m.Store.KeptBytes, "Memory held by the statistics and series of open segments."},
		{"cache_bytes", m.Cache.Bytes, "Memory held by the column cache."},
		{"cache_limit_bytes", m.Cache.Capacity, "Memory that the column cache may hold."},
		{"cache_hits_total", m.Cache.Hits, "Chunks found in the column cache."},
		{"cache_misses_total", m.Cache.Misses, "Chunks not found in the column cache."},
		{"statements_running", m.StatementsRunning, "Statements in progress."},
		{"statements_total", m.Statements, "Statements that have ended."},
		{"statements_failed_total", m.StatementsFailed, "Statements that ended in an error of their own."},
		{"statements_canceled_total", m.StatementsCanceled, "Statements ended by a disconnect or the query timeout."},
		{"query_memory_bytes", m.QueryMemory, "Memory held by queries."},
		{"spill_bytes", m.SpillBytes, "Disk held by queries that do not fit in memory."},
		{"query_memory_limit_bytes", m.QueryMemoryLimit, "Memory that queries may hold together."},
		{"spilled_bytes_total", m.SpilledBytes, "Bytes that queries have spilled to disk."},
		{"rows_scanned_total", m.RowsScanned, "Rows scanned by queries."},
		{"query_read_bytes_total", m.BytesRead, "Bytes that queries read from segments."},
	} {
		report(figure.name, float64(figure.value), figure.help)
	}
}

// reportLake adds the figures that only a daemon with a lake has.
func reportLake(m engine.Metrics, report func(name string, value float64, help string)) {
	flag := map[bool]float64{true: 1}
	report("lake_lag_seconds", m.Lake.Lag.Seconds(), "Longest time for which a table may have differed from its Parquet objects.")
	report("lake_node_claimed", flag[m.Lake.Claimed], "1 when the node's name is confirmed as this daemon's.")
	report("lake_node_conflict", flag[m.Lake.Taken], "1 when another daemon has the node's name.")
	report("lake_uploads_total", float64(m.Lake.Uploads), "Parquet objects uploaded.")
	report("lake_uploaded_rows_total", float64(m.Lake.UploadedRows), "Rows in them.")
	report("lake_uploaded_bytes_total", float64(m.Lake.UploadedBytes), "Bytes of them.")
	report("lake_deletes_total", float64(m.Lake.Deletes), "Parquet objects deleted.")
	report("lake_failures_total", float64(m.Lake.Failures), "Failed attempts to publish a table or to confirm the node's name.")
	report("tier_segments", float64(m.Tier.Segments), "Segments that have moved to the lake.")
	report("tier_bytes", float64(m.Tier.Bytes), "Bytes of them.")
	report("tier_waiting_bytes", float64(m.Tier.WaitingBytes), "Bytes of the segments on disk that are due to move.")
	report("tier_lag_seconds", m.Tier.Lag.Seconds(), "Longest time for which a segment has been due to move.")
	report("tier_failures_total", float64(m.Tier.Failures), "Failed attempts to move segments or to delete their objects.")
}
