package render

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
)

var formats = []string{"json", "ndjson", "csv", "table"}

// awkward returns rows with every kind of value that a format must escape, in all three forms of vector.
func awkward() ([]engine.Column, vec.Batch) {
	notes := vec.New(vec.Text.Type())
	for _, note := range []string{"a,\"b\"\nc", "", "é\xff\x1b"} {
		notes.AppendString(note)
	}
	notes.AppendNulls(1)
	values := new(vec.Vector)
	entries := values.OwnEntries(vec.Float.Type(), vec.Dict, 4)
	entries.AppendFloat(math.NaN())
	entries.AppendFloat(0.5)
	values.Index = []uint32{1, 0, 1, 1}
	at := vec.New(vec.TimestampTZ.Type())
	at.AppendInt(1_500_000_000)
	b := vec.Batch{Len: 4, Columns: []*vec.Vector{notes, values, vec.Constant(at, 4)}}
	return []engine.Column{{Name: "note", Type: notes.Type}, {Name: "v", Type: values.Type}, {Name: "v", Type: at.Type}}, b
}

func write(tb testing.TB, w http.ResponseWriter, format string, columns []engine.Column, b vec.Batch, times int) *Writer {
	out, err := NewWriter(w, format)
	if err == nil {
		err = out.Start(columns)
	}
	for ; err == nil && times > 0; times-- {
		err = out.Write(b)
	}
	if err != nil {
		tb.Error(err)
	}
	return out
}

func TestFormats(t *testing.T) {
	const at = "1970-01-01T00:00:01.5Z"
	outcome := engine.Outcome{Rows: 4, Elapsed: 1200 * time.Microsecond, Stats: exec.Stats{RowsScanned: 1, GroupsRead: 2, GroupsSkipped: 3, BytesRead: 4, CacheHits: 5}}
	for format, want := range map[string]string{
		"json": `{"columns":[{"name":"note","type":"text"},{"name":"v","type":"double precision"},{"name":"v","type":"timestamptz"}],` +
			`"rows":[["a,\"b\"\nc",0.5,"@"],["","NaN","@"],["é�\u001b",0.5,"@"],[null,0.5,"@"]],"stats":{"elapsed_ms":1.200,` +
			`"rows_scanned":1,"chunk_groups_read":2,"chunk_groups_skipped":3,"bytes_read":4,"cache_hits":5,"view":null}}` + "\n",
		"ndjson": `{"note":"a,\"b\"\nc","v":0.5,"v_2":"@"}
{"note":"","v":"NaN","v_2":"@"}
{"note":"é�\u001b","v":0.5,"v_2":"@"}
{"note":null,"v":0.5,"v_2":"@"}
`,
		"csv": "note,v,v\n\"a,\"\"b\"\"\nc\",0.5,@\n\"\",NaN,@\n\"é�\x1b\",0.5,@\n,0.5,@\n",
		"table": ` note     |   v | v
----------+-----+------------------------
 a,"b"\nc | 0.5 | @
          | NaN | @
 é�\x1b   | 0.5 | @
          | 0.5 | @
(4 rows)
`,
	} {
		recorder := httptest.NewRecorder()
		columns, b := awkward()
		write(t, recorder, format, columns, b, 1).Finish(outcome)
		if got, want := recorder.Body.String(), strings.ReplaceAll(want, "@", at); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want)
		}
	}
}

func TestRepeatedNamesBecomeDistinct(t *testing.T) {
	got := distinctNames([]engine.Column{{Name: "a"}, {Name: "a"}, {Name: "a_2"}, {Name: "a"}})
	if want := []string{"a", "a_3", "a_2", "a_4"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// countRows reads a body as its format's clients do.
func countRows(format, body string) (int, error) {
	switch format {
	case "json":
		var result struct{ Rows []json.RawMessage }
		err := json.Unmarshal([]byte(body), &result)
		return len(result.Rows), err
	case "ndjson":
		for line := range strings.Lines(body) {
			if !json.Valid([]byte(line)) {
				return 0, errors.New("not JSON: " + line)
			}
		}
		return strings.Count(body, "\n"), nil
	case "csv":
		records, err := csv.NewReader(strings.NewReader(body)).ReadAll()
		return len(records) - 1, err
	default:
		if !strings.HasSuffix(body, " rows)\n") {
			return 0, errors.New("no count of rows")
		}
		return strings.Count(body, "\n") - 3, nil
	}
}

func TestLongResultsStreamAndLateFailuresShow(t *testing.T) {
	const batches = 10_000
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		columns, b := awkward()
		out := write(t, w, r.FormValue("format"), columns, b, batches)
		if !out.Sent() {
			t.Error("nothing was sent before the end")
		}
		if r.FormValue("fail") != "" {
			out.Fail(fault.DivisionByZero.Errorf(`"late" failure`))
		}
		out.Finish(engine.Outcome{Rows: 4 * batches})
	}))
	defer server.Close()
	fetch := func(query string) (string, error) {
		resp, err := http.Get(server.URL + query)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(resp.Body)
		return string(body), errors.Join(err, resp.Body.Close())
	}
	for _, format := range formats {
		body, err := fetch("?format=" + format)
		if rows, syntaxErr := countRows(format, body); err != nil || syntaxErr != nil || rows != 4*batches {
			t.Errorf("%s: %d rows, %v, %v", format, rows, err, syntaxErr)
		}
		body, err = fetch("?fail=1&format=" + format)
		if _, syntaxErr := countRows(format, body); err == nil || syntaxErr == nil || !strings.Contains(body, "failure") {
			t.Errorf("%s: the failure is hidden: %v, %v, %q", format, err, syntaxErr, body[len(body)-80:])
		}
	}
}

// counter is a client that reads at once.
type counter struct {
	httptest.ResponseRecorder
	bytes int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.bytes += int64(len(p))
	return len(p), nil
}

func BenchmarkFormats(b *testing.B) {
	batch := vec.Batch{Len: vec.BatchRows}
	var columns []engine.Column
	for _, kind := range []vec.Kind{vec.TimestampTZ, vec.Text, vec.Int, vec.Float} {
		batch.Columns = append(batch.Columns, vec.New(kind.Type()))
		columns = append(columns, engine.Column{Name: kind.String(), Type: kind.Type()})
	}
	for i := range int64(batch.Len) {
		batch.Columns[0].AppendInt((1_700_000_000 + 10*i) * 1e9)
		batch.Columns[1].AppendString("GET /products/42 served")
		batch.Columns[2].AppendInt(i)
		batch.Columns[3].AppendFloat(float64(i) / 100)
	}
	for _, format := range formats {
		b.Run(format, func(b *testing.B) {
			client := new(counter)
			b.ReportAllocs()
			write(b, client, format, columns, batch, b.N).Finish(engine.Outcome{})
			b.SetBytes(client.bytes / int64(b.N))
		})
	}
}
