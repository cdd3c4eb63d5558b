package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

const (
	linesPerRequest  = 10_000
	requestsInFlight = 4
)

// epoch is the time of every workload's first row.
var epoch = time.Date(2024, time.March, 1, 0, 0, 0, 0, time.UTC)

// workload is a table's worth of generated rows, with the queries to ask of it.
type workload struct {
	name, table string
	rows        int
	columns     []column
	sortKey     string
	// generate yields each row as it is sent and as CSV, without line ends.
	generate func(yield func(line, csv []byte))
	// bodies yields whole requests instead, for a workload without SQL queries.
	bodies  func(yield func(body []byte))
	queries []query
	// promQueries are asked of promSystems, whose answers are compared with the first one's.
	promQueries []promQuery
	promSystems []string
	// setup makes the other tables that the queries read.
	setup []string
	// declaration makes the table, for a workload that is compared with a PostgreSQL heap.
	declaration string

	route         string // where ingestd takes the lines
	header        string // more lines for each request
	inFlight      int    // requests at once
	rival         rival
	storedPerRow  int // the rival's count of what one row holds
	ingestTargets targets
	diskTargets   targets
	memoryTargets targets
}

// column has a column's name and its types in the peers.
type column struct{ name, duckDB, clickHouse string }

func labelColumn(name string) column   { return column{name, "VARCHAR", "LowCardinality(String)"} }
func textColumn(name string) column    { return column{name, "VARCHAR", "String"} }
func integerColumn(name string) column { return column{name, "BIGINT", "Int64"} }

// query is a question with one right answer. Its rows are compared in order
// if it has an ORDER BY, which must then leave no ties.
type query struct {
	name, sql string
}

// clickHouseSpellings turn the calls that ClickHouse lacks into its own.
var clickHouseSpellings = []spelling{
	{regexp.MustCompile(`^CREATE TABLE .*`), "$0 ENGINE = MergeTree ORDER BY tuple()"},
	{regexp.MustCompile(`time_bucket\(INTERVAL '1 minute', time\)`), "toStartOfMinute(time)"},
	{regexp.MustCompile(`time_bucket\(INTERVAL '1 hour', time\)`), "toStartOfHour(time)"},
	{regexp.MustCompile(`\blast\(`), "argMax("},
	{regexp.MustCompile(`RANGE INTERVAL '5 minutes'`), "RANGE 300"},
	{regexp.MustCompile(`\blag\((\w+)\)`), "lagInFrame(toNullable($1))"},
	{regexp.MustCompile(`extract\(epoch FROM time\)`), "toUnixTimestamp(time)"},
	{regexp.MustCompile(`percentile_cont\(([\d.]+)\) WITHIN GROUP \(ORDER BY (\w+)\)`), "quantileExactInclusive($1)($2)"},
}

var duckDBSpellings = []spelling{
	{regexp.MustCompile(`time_bucket\(INTERVAL '1 (\w+)', time\)`), "date_trunc('$1', time)"},
	{regexp.MustCompile(`\blast\(`), "arg_max("},
}

type spelling struct {
	ours   *regexp.Regexp
	theirs string
}

// in returns the query in a system's dialect.
func (q query) in(system string) string {
	sql := q.sql
	for _, s := range map[string][]spelling{clickHouse: clickHouseSpellings, duckDB: duckDBSpellings}[system] {
		sql = s.ours.ReplaceAllString(sql, s.theirs)
	}
	return sql
}

func (q query) ordered() bool { return strings.Contains(q.sql, "ORDER BY") }

// during returns the condition that time lies in a window.
func during(from time.Time, length time.Duration) string {
	return fmt.Sprintf("time >= '%s' AND time < '%s'", from.Format(time.DateTime), from.Add(length).Format(time.DateTime))
}

// middleHour returns the start of the hour in the middle of a workload's span.
func middleHour(span time.Duration) time.Time { return epoch.Add(span / 2).Truncate(time.Hour) }

// dataset is a workload's rows in files.
type dataset struct {
	header   string
	inFlight int
	dir      string
	// ends has the position in the file of lines at which each request's body ends.
	ends  []int64
	first int // the request to start with
}

func (d *dataset) lines() string { return filepath.Join(d.dir, "lines") }
func (d *dataset) csv() string   { return filepath.Join(d.dir, "rows.csv") }

// prepare generates a workload's files under parent, unless they are there.
func prepare(w *workload, parent string) (*dataset, error) {
	name := fmt.Sprintf("%s-%d-by-%s", w.name, w.rows, strings.ReplaceAll(w.sortKey, ",", "-"))
	d := &dataset{header: w.header, inFlight: w.inFlight, dir: filepath.Join(parent, name)}
	index := filepath.Join(d.dir, "requests.json")
	if text, err := os.ReadFile(index); err == nil {
		return d, json.Unmarshal(text, &d.ends)
	}
	log.Printf("%s: generating %d rows", w.name, w.rows)
	if err := os.MkdirAll(d.dir, 0o755); err != nil {
		return nil, err
	}
	err := writeFile(d.lines(), func(lines *bufio.Writer) error {
		return writeFile(d.csv(), func(csv *bufio.Writer) error { return d.fill(w, lines, csv) })
	})
	if err != nil {
		return nil, err
	}
	return d, writeFile(index, func(out *bufio.Writer) error { return json.NewEncoder(out).Encode(d.ends) })
}

func (d *dataset) fill(w *workload, lines, csv *bufio.Writer) (err error) {
	rows, size := 0, int64(0)
	if w.bodies != nil {
		w.bodies(func(body []byte) {
			if err == nil {
				_, err = lines.Write(body)
			}
			size += int64(len(body))
			d.ends = append(d.ends, size)
		})
		return err
	}
	w.generate(func(line, record []byte) {
		if err == nil {
			_, err = lines.Write(append(line, '\n'))
		}
		if err == nil {
			_, err = csv.Write(append(record, '\n'))
		}
		size += int64(len(line)) + 1
		if rows++; rows%linesPerRequest == 0 || rows == w.rows {
			d.ends = append(d.ends, size)
		}
	})
	return err
}

// writeFile syncs the file, so that its write-back cannot slow a measurement.
func writeFile(path string, fill func(*bufio.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 1<<20)
	return errors.Join(fill(out), out.Flush(), file.Sync(), file.Close())
}
