//go:build interop

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/lake/bucket"
	"github.com/ingestd/ingestd/lake/bucket/s3test"
)

// fleet is three daemons that share a workload, and one that has all of it.
type fleet struct {
	nodes []*daemon
	whole *daemon
}

// send gives a body to one of the nodes, and to the daemon that has everything.
func (f fleet) send(node int, route, body string) {
	f.nodes[node%len(f.nodes)].must(http.MethodPost, route, body)
	f.whole.must(http.MethodPost, route, body)
}

func (f fleet) onNodes(sql string) {
	for _, d := range f.nodes {
		d.must(http.MethodPost, "/v1/query", sql)
	}
}

func (f fleet) everywhere(sql string) {
	f.onNodes(sql)
	f.whole.must(http.MethodPost, "/v1/query", sql)
}

const (
	fleetHosts = 12
	fleetStart = 1767225600 // 2026-01-01
)

// sendHours sends each host's rows and samples, one for every ten minutes.
func (f fleet) sendHours(from, to, salt int, moreFields string) {
	for host := range fleetHosts {
		var lines, samples []byte
		for step := from * 6; step < to*6; step++ {
			seconds := fleetStart + 600*step
			lines = fmt.Appendf(lines, "cpu,host=h%02d,zone=z%d busy=%g,jobs=%di%s %d\n",
				host, host%2, float64((step*7+host*13+salt)%400)/4, (step+host)%9, strings.Repeat(moreFields, host%3/2), seconds)
			samples = fmt.Appendf(samples, "requests_total{host=\"h%02d\",zone=\"z%d\"} %d %d000\n", host, host%2, step*(host+1)+salt, seconds)
		}
		f.send(host, "/write?precision=s", string(lines))
		f.send(host, "/api/v1/import/prometheus", string(samples))
	}
}

// lakeQuestions have in braces the parts that each engine spells in its own way.
var lakeQuestions = []string{
	"SELECT count(*), count(DISTINCT host), sum(busy), sum(jobs), count(temperature) FROM {cpu}",
	"SELECT {day} AS d, count(*), min(busy), max(busy), sum(jobs) FROM {cpu} GROUP BY d ORDER BY d",
	"SELECT host, zone, {micros}, busy, jobs, temperature FROM {cpu} ORDER BY host, time",
	"SELECT zone, count(*), avg(busy) FROM {cpu} WHERE host >= 'h05' AND busy > 90 AND {day} = '2026-01-02' GROUP BY zone ORDER BY zone",
	"SELECT count(*) FROM {cpu} WHERE time >= '2026-01-03 12:00:00' AND time < '2026-01-03 13:00:00'",
	"SELECT owner, count(*), sum(busy) FROM {cpu} c JOIN {hosts} h ON c.host = h.host GROUP BY owner ORDER BY owner",
	"SELECT name, {zone} AS z, count(*), sum(value) FROM {metrics} GROUP BY name, z ORDER BY z",
	"SELECT id, {micros}, {day}, {own day}, paid, {text price}, {text total}, {text due}, note FROM {orders} ORDER BY id",
	"SELECT id FROM {orders} WHERE price < 0 OR total > 1000000 ORDER BY id",
}

func spell(question string, words ...string) string {
	return strings.NewReplacer(words...).Replace(question)
}

var ingestdWords = []string{
	"{cpu}", "cpu", "{hosts}", "hosts", "{metrics}", "metrics", "{orders}", "orders",
	"{day}", "time::date::text", "{own day}", "day", "{micros}", "(extract(epoch FROM time) * 1000000)::bigint", "{zone}", "labels->>'zone'",
	"{text price}", "price::text", "{text total}", "total::text", "{text due}", "due::text",
}

// readerWords define the tables as docs/scaling.md does.
func readerWords(system, root string) (words []string) {
	table := "read_parquet('%s/%s/*.parquet', union_by_name = true)"
	words = []string{
		"{day}", "day::text", "{own day}", "day_", "{micros}", "epoch_us(time)", "{zone}", "labels->>'zone'",
		"{text price}", "price::text", "{text total}", "total::text", "{text due}", "due::text",
	}
	if system == "ClickHouse" {
		table = "file('%s/%s/*.parquet', Parquet)"
		words = []string{
			"{day}", "nullIf(toString(day), '__HIVE_DEFAULT_PARTITION__')", "{own day}", "day_", "{micros}", "toUnixTimestamp64Micro(time)", "{zone}", "toString(labels.zone)",
			"{text price}", "toDecimalString(price, 2)", "{text total}", "toDecimalString(total, 4)", "{text due}", "toString(due)",
		}
	}
	for name, folders := range map[string]string{"cpu": "/day=*", "hosts": "", "metrics": "/day=*", "orders": "/day=*"} {
		words = append(words, "{"+name+"}", fmt.Sprintf(table, root, name+folders))
	}
	return words
}

// askReader returns DuckDB's or ClickHouse's rows for each statement, as JSON. Node finds them through $NODE_PATH.
func askReader(t *testing.T, system string, statements []string) (answers []string) {
	t.Helper()
	host, err := os.ReadFile("../bench/embedded.cjs")
	if err != nil {
		t.Fatal(err)
	}
	var requests bytes.Buffer
	for _, sql := range statements {
		if err := json.NewEncoder(&requests).Encode(map[string]string{"sql": sql}); err != nil {
			t.Fatal(err)
		}
	}
	var complaints output
	command := exec.Command("node", "-e", string(host), system, t.TempDir(), "1")
	command.Stdin, command.Stderr, command.Env = &requests, &complaints, append(os.Environ(), "TZ=UTC", "AWS_EC2_METADATA_DISABLED=true")
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", system, err, &complaints)
	}
	for line := range bytes.Lines(out) {
		var reply struct {
			Rows  json.RawMessage
			Error string
		}
		if err := json.Unmarshal(line, &reply); err != nil {
			t.Fatalf("%s: %v in %s", system, err, line)
		}
		answers = append(answers, string(reply.Rows)+reply.Error)
	}
	if len(answers) != len(statements) {
		t.Fatalf("%s gave %d answers to %d statements", system, len(answers), len(statements))
	}
	return answers
}

// download copies a bucket to a folder, since DuckDB reads S3 only through an extension.
func download(t *testing.T, from bucket.Bucket) (root string) {
	t.Helper()
	root = t.TempDir()
	to, err := bucket.Open("file://"+root, bucket.Options{})
	if err != nil {
		t.Fatal(err)
	}
	err = from.List(t.Context(), "", func(o bucket.Object) error {
		if strings.HasPrefix(o.Key, "_") {
			return nil
		}
		data, err := bucket.Get(t.Context(), from, o.Key, o.Size)
		if err == nil {
			_, err = to.Put(t.Context(), o.Key, bytes.NewReader(data), o.Size)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func TestInteropLake(t *testing.T) {
	store := s3test.Start(t)
	for _, variable := range store.Env() {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	dirs := []string{t.TempDir(), t.TempDir(), t.TempDir()}
	start := func(i int) *daemon { return serve(t, dirs[i], "--lake", s3test.URL, "--node", fmt.Sprint("node", i)) }
	f := fleet{[]*daemon{start(0), start(1), start(2)}, serve(t, t.TempDir())}

	f.everywhere(`CREATE TABLE hosts (host text, owner text);
		CREATE TABLE orders (id bigint, time timestamptz, day text, paid boolean, price numeric(9,2), total numeric(30,4), due date, note text)`)
	for host := range fleetHosts {
		f.send(host, "/v1/query", fmt.Sprintf("INSERT INTO hosts VALUES ('h%02d', 'team %d')", host, host%5))
	}
	for i, row := range []string{
		"1, '2026-01-01 23:59:59.999999Z', 'Thursday', true, -0.05, 12345678901234567890.1234, '2026-02-01', 'größe 日本'",
		"2, '1969-12-31 12:00Z', 'Wednesday', false, 9999999.99, -1.5, '1970-01-02', ''",
		"3, NULL, NULL, NULL, NULL, NULL, NULL, NULL",
	} {
		f.send(i, "/v1/query", "INSERT INTO orders VALUES ("+row+")")
	}
	f.sendHours(24, 72, 0, "")
	f.onNodes("CHECKPOINT; CALL publish()")

	// With the store away: late rows, repeated rows, a field that one node alone has, and deletes. Then a crash.
	store.Fail(s3test.Down)
	f.sendHours(0, 30, 5, "")
	f.sendHours(70, 80, 0, ",temperature=40.5")
	f.everywhere(`DELETE FROM cpu WHERE host = 'h03' OR jobs = 4 AND time >= '2026-01-03'; UPDATE cpu SET busy = busy + 1 WHERE host = 'h04';
		DELETE FROM cpu WHERE zone = 'z0' AND time < '2026-01-02'; DELETE FROM metrics WHERE labels->>'host' = 'h07'`)
	f.nodes[1].stop(os.Kill)
	f.nodes[1] = start(1)
	store.Fail(s3test.None)
	f.nodes[1].awaitMetric("ingestd_lake_lag_seconds 0")
	f.onNodes("CALL publish('cpu'); CALL publish('metrics')")

	root := download(t, store.Bucket(t))
	for system, setup := range map[string]string{"DuckDB": "SET TimeZone = 'UTC'", "ClickHouse": "SET schema_inference_mode = 'union', use_hive_partitioning = 1"} {
		statements := []string{setup}
		for _, question := range lakeQuestions {
			statements = append(statements, spell(question, readerWords(system, root)...))
		}
		for i, got := range askReader(t, system, statements)[1:] {
			if want := f.whole.rows(spell(lakeQuestions[i], ingestdWords...)); got != want || want == "[]" {
				t.Errorf("%s: %s\n got %.600s\nwant %.600s", system, statements[i+1], got, want)
			}
		}
	}
	f.expectSameThroughPrometheus(t)
}

func (f fleet) expectSameThroughPrometheus(t *testing.T) {
	config := "remote_read:\n"
	for _, d := range f.nodes {
		config += fmt.Sprintf("  - {url: %s/api/v1/read, read_recent: true}\n", d.url)
	}
	prometheus := startPrometheus(t, config)
	for _, query := range []string{
		`requests_total`,
		`sum by (zone) (rate(requests_total[1h]))`,
		`count(requests_total)`,
		`quantile(0.9, increase(requests_total{host!="h00"}[2h]))`,
		`requests_total / on (zone) group_left max by (zone) (requests_total)`,
	} {
		// No step falls on a sample, where Prometheus 2 and 3 differ.
		params := url.Values{"query": {query}, "start": {fmt.Sprint(fleetStart + 7)}, "end": {fmt.Sprint(fleetStart + 80*3600)}, "step": {"1h"}}
		if got, want := prometheus.points("query_range", params), f.whole.points("query_range", params); len(want) == 0 || !maps.EqualFunc(got, want, samePoint) {
			t.Errorf("%s:\n got %.600s\nwant %.600s", query, fmt.Sprint(got), fmt.Sprint(want))
		}
	}
}
