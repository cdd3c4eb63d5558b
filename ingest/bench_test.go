package ingest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

func cpuLines(rows int) []byte {
	r := rand.New(rand.NewPCG(1, 1))
	var b []byte
	for row := range rows {
		host := row % 1000
		b = fmt.Appendf(b, "cpu,hostname=host_%d,region=eu-west-%d,datacenter=eu-west-1b,rack=%d,os=Ubuntu16.04LTS,arch=x64,"+
			"team=NYC,service=%d,service_version=1,service_environment=production", host, host%3, host%100, host%20)
		separator := ' '
		for _, name := range []string{"user", "system", "idle", "nice", "iowait", "irq", "softirq", "steal", "guest", "guest_nice"} {
			b, separator = fmt.Appendf(b, "%cusage_%s=%di", separator, name, r.IntN(101)), ','
		}
		b = fmt.Appendf(b, " %d\n", arrival.UnixNano()+int64(row/1000)*1e10)
	}
	return b
}

// logRows fills a layout that has the twelve values of a request log.
func logRows(rows int, layout string) []byte {
	r := rand.New(rand.NewPCG(2, 2))
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	var b []byte
	for row := range rows {
		b = fmt.Appendf(b, layout, arrival.Add(time.Duration(row)*time.Millisecond).Format("2006-01-02T15:04:05.000Z"),
			pick("api", "checkout", "search"), r.IntN(50), pick("info", "info", "warn", "error"), pick("GET", "GET", "POST"),
			r.IntN(100_000), r.IntN(256), r.IntN(256), pick("200", "200", "404"), r.IntN(50_000), r.Float64()*300,
			r.Uint64(), r.Uint64(), pick("request completed", "cache miss for the requested key", "upstream timed out"))
	}
	return b
}

const (
	jsonLog = `{"time":%q,"service":%q,"host":"web-%d","level":%q,"method":%q,"path":"/api/v1/items/%d","client_ip":"10.0.%d.%d",` +
		`"status":%s,"bytes":%d,"duration_ms":%.3f,"trace_id":"%016x%016x","message":%q}` + "\n"
	csvLogHeader = "time,service,host,level,method,path,client_ip,status,bytes,duration_ms,trace_id,message\n"
	accessLog    = `10.0.%[7]d.%[8]d - - [01/Jun/2025:12:00:00 +0000] "%[5]s /api/v1/items/%[6]d HTTP/1.1" %[9]s %[10]d "-" "%[14]s"` + "\n"
	syslog       = "<14>1 %s web-%[3]d %[2]s %[6]d - - %[14]s trace=%016[12]x\n"
	logfmt       = "time=%s service=%s host=web-%d level=%s method=%s path=/api/v1/items/%d client_ip=10.0.%d.%d status=%s bytes=%d " +
		"duration_ms=%.3f trace_id=%016x%016x message=%q\n"
	plainLog = "%s INFO [%s] %[14]s: %[5]s /api/v1/items/%[6]d took %.3[11]f ms\n"
	csvLog   = "%s,%s,web-%d,%s,%s,/api/v1/items/%d,10.0.%d.%d,%s,%d,%.3f,%016x%016x,%s\n"
)

// steadyLoads returns each format's load of a body into a table that has seen it before.
func steadyLoads(tb testing.TB, rows int) map[string]func() (size int) {
	schemas := schemaMap{}
	l := NewLoader(schemas)
	load := func(body []byte) func() int {
		isLines := bytes.HasPrefix(body, []byte("cpu"))
		once := func() int {
			var r *Request
			var err error
			if isLines {
				r, err = l.Lines(body, "", arrival)
			} else {
				r, err = l.Rows("logs", body, Params{}, arrival)
			}
			if err != nil || r.Result.Rows != rows {
				tb.Fatalf("got %+v, %v", r, err)
			}
			schemas.commit(r.Writes)
			r.Release()
			return len(body)
		}
		once()
		once()
		return once
	}
	return map[string]func() int{
		"lines":  load(cpuLines(rows)),
		"json":   load(logRows(rows, jsonLog)),
		"csv":    load(append([]byte(csvLogHeader), logRows(rows, csvLog)...)),
		"access": load(logRows(rows, accessLog)),
		"syslog": load(logRows(rows, syslog)),
		"logfmt": load(logRows(rows, logfmt)),
		"plain":  load(logRows(rows, plainLog)),
	}
}

func BenchmarkLoad(b *testing.B) {
	for _, rows := range []int{10_000, 1} {
		loads := steadyLoads(b, rows)
		for _, format := range []string{"lines", "json", "csv", "access", "syslog", "logfmt", "plain"} {
			b.Run(fmt.Sprintf("%s/rows=%d", format, rows), func(b *testing.B) {
				b.ReportAllocs()
				b.SetBytes(int64(loads[format]()))
				for b.Loop() {
					loads[format]()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
			})
		}
	}
}

func TestAllocationsDoNotGrowWithRows(t *testing.T) {
	const rows = 10_000
	for format, load := range steadyLoads(t, rows) {
		// The bound leaves room for regrowing every vector, should the pool have dropped them.
		if allocations := testing.AllocsPerRun(1, func() { load() }); allocations > rows/10 {
			t.Errorf("%s: %v allocations for %d rows", format, allocations, rows)
		}
	}
}
