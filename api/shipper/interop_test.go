//go:build interop

package shipper_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/log"
	"go.opentelemetry.io/otel/metric"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/trace"
)

// listenRecovering serves on loopback, and recovers only once it has turned a first write away.
func listenRecovering(t *testing.T) (daemon, string) {
	t.Helper()
	early, d := recovering(t), serving(t)
	var first sync.Once
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handler := d
		if r.Method == http.MethodPost {
			first.Do(func() { handler = early })
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return d, server.URL
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

var service = resource.NewSchemaless(attribute.String("service.name", "cart"), attribute.String("host.name", "h"))

func TestInteropOpenTelemetryLogs(t *testing.T) {
	d, url := listenRecovering(t)
	exporter, err := otlploghttp.New(t.Context(), otlploghttp.WithEndpointURL(url+"/v1/logs"), otlploghttp.WithCompression(otlploghttp.GzipCompression),
		otlploghttp.WithRetry(otlploghttp.RetryConfig{Enabled: true, InitialInterval: time.Millisecond, MaxInterval: time.Second, MaxElapsedTime: time.Minute}))
	must(t, err)
	provider := sdklog.NewLoggerProvider(sdklog.WithResource(service), sdklog.WithProcessor(sdklog.NewBatchProcessor(exporter)))
	ctx := trace.ContextWithSpanContext(t.Context(), trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{15: 1}, SpanID: trace.SpanID{7: 2}}))
	for i := range 100 {
		var record log.Record
		record.SetTimestamp(time.Unix(1700000000, int64(i)))
		record.SetSeverity(log.SeverityWarn)
		record.SetBody(attribute.StringValue("slow"))
		record.AddAttributes(attribute.Int("i", i))
		provider.Logger("test").Emit(ctx, record)
	}
	must(t, provider.ForceFlush(t.Context()), provider.Shutdown(t.Context()))
	d.expect(`SELECT message, level, "service.name", trace_id, span_id, max(time), sum(i) FROM logs GROUP BY 1, 2, 3, 4, 5`,
		`["slow","WARN","cart","00000000000000000000000000000001","0000000000000002","2023-11-14T22:13:20.000000099Z",4950]`)
}

func TestInteropOpenTelemetryMetrics(t *testing.T) {
	d, url := listenRecovering(t)
	exporter, err := otlpmetrichttp.New(t.Context(), otlpmetrichttp.WithEndpointURL(url+"/v1/metrics"),
		otlpmetrichttp.WithRetry(otlpmetrichttp.RetryConfig{Enabled: true, InitialInterval: time.Millisecond, MaxInterval: time.Second, MaxElapsedTime: time.Minute}))
	must(t, err)
	reader := sdkmetric.NewManualReader()
	meter := sdkmetric.NewMeterProvider(sdkmetric.WithResource(service), sdkmetric.WithReader(reader), sdkmetric.WithView(sdkmetric.NewView(
		sdkmetric.Instrument{Name: "size"}, sdkmetric.Stream{Aggregation: sdkmetric.AggregationBase2ExponentialHistogram{MaxSize: 160, MaxScale: 20}},
	))).Meter("test")
	requests, err1 := meter.Int64Counter("http.requests")
	wait, err2 := meter.Float64Histogram("wait", metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(10, 50))
	size, err3 := meter.Float64Histogram("size")
	must(t, err1, err2, err3)
	for i := 1; i <= 100; i++ {
		requests.Add(t.Context(), 2, metric.WithAttributes(attribute.String("http.route", "/")))
		wait.Record(t.Context(), float64(i))
		size.Record(t.Context(), float64(i))
	}
	var data metricdata.ResourceMetrics
	must(t, reader.Collect(t.Context(), &data), exporter.Export(t.Context(), &data))
	for query, value := range map[string]string{
		`http_requests_total{http_route="/"} * on (job) target_info{host_name="h"}`: "200",
		`wait_seconds_bucket{le="50"}`:                                              "50", `histogram_sum(size)`: "5050", `histogram_fraction(0, 64, size)`: "0.64",
	} {
		d.want(d.send("POST /api/v1/query", "query="+query, "Content-Type: application/x-www-form-urlencoded"), 200, `,"`+value+`"]`)
	}

	data.ScopeMetrics[0].Metrics = []metricdata.Metrics{{Name: "changes", Data: metricdata.Sum[int64]{
		Temporality: metricdata.DeltaTemporality, DataPoints: []metricdata.DataPoint[int64]{{Time: time.Now(), Value: 1}},
	}}}
	if err := exporter.Export(t.Context(), &data); err == nil || !strings.Contains(err.Error(), "delta temporality") {
		t.Errorf("the exporter reports %v", err)
	}
	d.expect("SELECT count(*) FROM system.rejects", "[1]")
}

const rsyslogConfig = `
global(workDirectory=%[1]q)
module(load=%[2]q)
module(load=%[3]q)
input(type="imfile" file="%[1]s/input" tag="app" severity="warning" ruleset="ship")
ruleset(name="ship") {
	action(type="omelasticsearch" server="%[4]s/es" searchIndex="syslog" searchType="_doc" bulkmode=%[5]q
		action.resumeRetryCount="-1" action.resumeInterval="1")
}
*.* stop
`

func TestInteropRsyslog(t *testing.T) {
	program, err := exec.LookPath("rsyslogd")
	must(t, err)
	for _, bulk := range []string{"on", "off"} {
		t.Run("bulkmode="+bulk, func(t *testing.T) {
			t.Parallel()
			d, url := listenRecovering(t)
			dir, lines := t.TempDir(), ""
			for i := range 200 {
				lines += fmt.Sprintf("line \"%d\" é\n", i)
			}
			config := fmt.Sprintf(rsyslogConfig, dir, rsyslogModule(t, program, "imfile"), rsyslogModule(t, program, "omelasticsearch"), url, bulk)
			must(t, os.WriteFile(dir+"/input", []byte(lines), 0o600), os.WriteFile(dir+"/config", []byte(config), 0o600))
			var output bytes.Buffer
			command := exec.Command(program, "-n", "-f", dir+"/config", "-i", dir+"/pid", "-M", filepath.Dir(rsyslogModule(t, program, "imfile")))
			command.Stdout, command.Stderr = &output, &output
			must(t, command.Start())
			for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
				if d.rows("SELECT count(*) >= 200 FROM syslog") == "[[true]]" {
					break
				}
			}
			must(t, command.Process.Kill())
			_ = command.Wait() // it was killed
			d.expect("SELECT count(*), count(DISTINCT message), min(message), min(priority), max(timereported) > now() - interval '1 hour' FROM syslog",
				`[200,200,"line \"0\" é","warning",true]`)
			if t.Failed() {
				t.Logf("rsyslogd printed:\n%s", &output)
			}
		})
	}
}

// rsyslogModule looks beside the program, which may have been unpacked anywhere.
func rsyslogModule(t *testing.T, program, name string) string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(filepath.Dir(program), "../lib/*/rsyslog", name+".so"))
	if len(found) == 0 {
		t.Fatalf("rsyslog has no module %s (%v)", name, err)
	}
	return found[0]
}
