package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestGeneratorsAreSeededAndMatchTheirColumns(t *testing.T) {
	for _, w := range []*workload{cpuWorkload(0.003), logsWorkload(0.003, "time")} {
		first, second := must(prepare(w, t.TempDir())), must(prepare(w, t.TempDir()))
		lines := must(os.ReadFile(first.lines()))
		if !bytes.Equal(lines, must(os.ReadFile(second.lines()))) {
			t.Errorf("%s: two runs differ", w.name)
		}
		if n := bytes.Count(lines, []byte("\n")); n != w.rows || first.ends[len(first.ends)-1] != int64(len(lines)) {
			t.Errorf("%s: %d lines of %d bytes in requests that end at %v, want %d", w.name, n, len(lines), first.ends, w.rows)
		}
		if commas := bytes.Count(must(os.ReadFile(first.csv())), []byte(",")); commas != w.rows*(len(w.columns)-1) {
			t.Errorf("%s: %d commas in %d rows of %d columns", w.name, commas, w.rows, len(w.columns))
		}
	}
}

func TestShapesHaveTheirRowsAndFields(t *testing.T) {
	for _, w := range append(shapeWorkloads(0.012), oneRowWorkload(0.001)) {
		rows := 0
		for line := range strings.Lines(string(must(os.ReadFile(must(prepare(w, t.TempDir())).lines())))) {
			if rows++; strings.Count(strings.Fields(line)[1], "=") != w.storedPerRow {
				t.Fatalf("%s: %s lacks %d fields", w.name, line, w.storedPerRow)
			}
		}
		if rows != w.rows {
			t.Errorf("%s: %d rows, want %d", w.name, rows, w.rows)
		}
	}
}

func TestChartShowsWinsToTheRightAndLossesToTheLeft(t *testing.T) {
	r := report{ingests: []ingestComparison{{cpuWorkload(1), map[string]ingestResult{
		ingestd:         {rowsPerSecond: 4, bytesPerRow: 2},
		victoriaMetrics: {rowsPerSecond: 1, bytesPerRow: 1},
	}}}}
	got := chart(r.bars())
	if !strings.Contains(got, `x="560.0" y="57" width="140.0"`) || !strings.Contains(got, `x="490.0" y="79" width="70.0"`) || strings.Contains(got, "memory") {
		t.Error(got)
	}
}

func TestLogsAscendStrictlyInTime(t *testing.T) {
	previous := ""
	generateLogs(5000, func(line, _ []byte) {
		var row struct{ Time string }
		if err := json.Unmarshal(line, &row); err != nil || row.Time <= previous {
			t.Fatalf("after %s: %s (%v)", previous, line, err)
		}
		previous = row.Time
	})
}

func TestCompare(t *testing.T) {
	for _, c := range []struct {
		a, b          string
		ordered, same bool
	}{
		{`[["2024-03-01T00:00:01.5Z", 1, null]]`, `[["2024-03-01 00:00:01.500", 1.0, null]]`, true, true},
		{`[["2024-03-01T00:00:01.5Z"]]`, `[["2024-03-01 00:00:01.501"]]`, true, false},
		{`[[0.3]]`, `[[0.30000000000000004]]`, true, true},
		{`[[0.3]]`, `[[0.3000001]]`, true, false},
		{`[[10000000000000]]`, `[[10000000000001]]`, true, false},
		{`[[0]]`, `[[null]]`, true, false},
		{`[[1]]`, `[["1"]]`, true, false},
		{`[[1], [2]]`, `[[2], [1]]`, true, false},
		{`[[1], [2]]`, `[[2], [1]]`, false, true},
		{`[[1], [1], [2]]`, `[[1], [2], [2]]`, false, false},
		{`[[1]]`, `[[1], [1]]`, false, false},
		{`[[1]]`, `[[1, 1]]`, false, false},
		{`[]`, `[]`, false, false},
	} {
		var answers [2]answer
		if err := json.Unmarshal([]byte("["+c.a+","+c.b+"]"), &answers); err != nil {
			t.Fatal(err)
		}
		if err := compare(answers[0], answers[1], c.ordered); (err == nil) != c.same {
			t.Errorf("%s and %s, ordered %t: %v", c.a, c.b, c.ordered, err)
		}
	}
}

func TestSend(t *testing.T) {
	d := must(prepare(cpuWorkload(0.012), t.TempDir()))
	var mu sync.Mutex
	var bodies []string
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || r.URL.Path != "/write" {
			http.Error(w, "no such table", http.StatusNotFound)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		bodies = append(bodies, string(body))
	}))
	defer receiver.Close()
	address := receiver.Listener.Addr().String()

	must(send(t.Context(), d, address, "/write"))
	got, want := slices.Sorted(strings.Lines(strings.Join(bodies, ""))), slices.Sorted(strings.Lines(string(must(os.ReadFile(d.lines())))))
	if len(bodies) != 6 || !slices.Equal(got, want) {
		t.Errorf("%d lines in %d requests, want the file's %d in 6", len(got), len(bodies), len(want))
	}
	if _, err := send(t.Context(), d, address, "/other"); !strings.Contains(fmt.Sprint(err), "404 Not Found: no such table") {
		t.Errorf("a refusal gave %v", err)
	}
}

func TestReport(t *testing.T) {
	r := report{
		options: &options{systems: sqlSystems},
		ingests: []ingestComparison{{cpuWorkload(1), map[string]ingestResult{
			ingestd:         {rowsPerSecond: 1_000_000, bytesPerRow: 3},
			victoriaMetrics: {rowsPerSecond: 200_000, bytesPerRow: 4},
		}}},
		queryResults: []queryResult{
			{"a", 1, map[string]float64{ingestd: 1, duckDB: 8, clickHouse: 20}},
			{"b", 5, map[string]float64{ingestd: 90, duckDB: 1500, clickHouse: 10}},
		},
	}
	for _, want := range []string{
		"| Rows a second | 1,000,000 | 200,000 | 5.00× | ≥ 4×: met | ≥ 7×: **missed** |",
		"| Bytes a row on disk | 3.00 | 4.00 | 0.750× | ≤ 1.3×: met | ≤ 0.8×: met |",
		"| b | 5 | 90.0 | 1,500 | 10.0 | 9.00× |",
		"| Geometric mean | 1.06× | ≤ 1.5×: met | ≤ 0.5×: **missed** |",
		"| Worst query | 9.00× |  | ≤ 1.5×: **missed** |",
	} {
		if got := r.markdown(); !strings.Contains(got, want) {
			t.Errorf("no line %s in\n%s", want, got)
		}
	}
	r.queryResults = append(r.queryResults, queryResult{name: "c"})
	if got := r.markdown(); strings.Contains(got, "Geometric mean") || !strings.Contains(got, "| c | **failed** |") {
		t.Errorf("with a failed query:\n%s", got)
	}
}

func TestEachMeasureOfALoadHasItsOwnMedian(t *testing.T) {
	got := medianResult([]ingestResult{{1, 20, 300, 4, 5}, {2, 30, 100, 4, 7}, {3, 10, 200, 9, 6}})
	if want := (ingestResult{2, 20, 200, 4, 6}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
