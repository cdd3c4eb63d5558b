package ingest

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

func repeated(n int, separator, layout string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(layout, i)
	}
	return strings.Join(items, separator)
}

func TestKeysPastTheLimitGoToExtra(t *testing.T) {
	const keys = 10_000
	body := `{"time":1700000000,"items":{` + repeated(keys, ",", `"id%[1]d":%[1]d`) + "}}\n" + `{"items":{"id0":7,"late":"x"}}`
	r, err := NewLoader(schemaMap{}).Rows("t", []byte(body), Params{}, arrival)
	must(t, err)
	values := rowValues(r.Writes[0], 0)
	var extra map[string]int64
	must(t, json.Unmarshal([]byte(values["_extra"].(string)), &extra))
	for i := range int64(keys) {
		key := fmt.Sprint("items.id", i)
		if x, inExtra := extra[key]; inExtra == (values[key] == i) || inExtra && x != i {
			t.Fatalf("%s is %v in its column and %v in _extra", key, values[key], x)
		}
	}
	if n := len(r.Writes[0].Schema.Columns); n != catalog.MaxInferredColumns+1 {
		t.Errorf("the table has %d columns", n)
	}
	if second := rowValues(r.Writes[0], 1); second["items.id0"] != int64(7) || second["_extra"] != `{"items.late": "x"}` {
		t.Errorf("the second row is %v", second)
	}
}

func TestRequestsThatCannotFitAreRefused(t *testing.T) {
	wide := "{" + repeated(999, ",", `"k%d":true`) + "}\n"
	for name, c := range map[string]struct {
		body, query string
		code        fault.Code
	}{
		"wide row first": {wide + strings.Repeat("{}\n", 70_000), "", fault.RequestTooLarge},
		"wide row last":  {strings.Repeat("{}\n", 70_000) + wide, "", fault.RequestTooLarge},
		"deep objects":   {strings.Repeat(`{"a":`, 1e5), "", fault.LimitExceeded},
		"deep arrays":    {`{"a":` + strings.Repeat("[", 1e5), "", fault.LimitExceeded},
		"long path":      {`{"` + strings.Repeat("k", 1e4) + `":{"a":1}}`, "", fault.LimitExceeded},
		"wide record":    {strings.Repeat("a,", 1e5), "", fault.LimitExceeded},
		"only bad rows":  {strings.Repeat("x\n", 100_001), "format=json&on_error=skip", fault.LimitExceeded},
	} {
		if _, err := NewLoader(schemaMap{}).Rows("t", []byte(c.body), params(t, c.query), arrival); !c.code.Is(err) {
			t.Errorf("%s: got %v, want %s", name, err, c.code.Name)
		}
	}
	if _, err := NewLoader(schemaMap{}).Lines([]byte(repeated(10_001, "\n", "m%d v=1")), "", arrival); !fault.RequestTooLarge.Is(err) {
		t.Errorf("many tables: got %v", err)
	}
}

func checkWrites(t *testing.T, body string, r *Request) {
	rows := 0
	for _, w := range r.Writes {
		if w.Schema.Name != schema.MetadataTable { // which describes samples, and is not counted
			rows += w.Rows.Len
		}
		if w.Rows.Len == 0 || w.Rows.Series != nil && len(w.Rows.Series) != w.Rows.Len {
			t.Fatalf("%q: %d rows and %d series", body, w.Rows.Len, len(w.Rows.Series))
		}
		for i, v := range w.Rows.Vectors {
			if c := w.Schema.Column(w.Rows.Columns[i]); v.Type != c.Type || v.Len != w.Rows.Len || len(v.Nulls) != 0 && len(v.Nulls) != v.Len {
				t.Fatalf("%q: column %+v has %d rows of %s, want %d", body, c, v.Len, v.Type, w.Rows.Len)
			}
		}
	}
	if rows != r.Result.Rows+r.Result.Rejected {
		t.Fatalf("%q: %d rows are written, but the reply is %+v", body, rows, r.Result)
	}
}

func TestMutatedInputGivesWholeWritesOrAnError(t *testing.T) {
	seeds := []string{
		`{"time":"2024-01-01T00:00:00Z","n":1,"N":2.5,"doc":{"a":[1,{"b":null}]}}` + "\n" + `{"time":1700000000.5,"n":"x","ok":true}` + "\n",
		`{"data":[{"ts":"Mar 4, 2024 1:05 PM","n":1},{"ts":"4 March 2024","n":1e3}]}`,
		"Title\n\nDate;Time;n;ok\r\n31.01.2024;23:30;1.234,5;true\r\n01.02.2024;00:30;N/A;\"a\"\"b\"\r\nThe end\r\n",
		"sep=,\ntime,n,doc\n20240131,1,\"{}\"\n20240201,007,\n",
		"Year,Month,n\n2024,1,1\n2024,2,2\n",
		"t,n=a,ok=b n=1i,doc=\"x\ny\",time=2 1700000000\nt,n=a ok=t,N=18446744073709551615u\n",
	}
	queries := []Params{{}, params(t, "on_error=skip"), params(t, "on_error=skip&time=time&sort_key=n"), params(t, "time=Date,Time&on_error=skip&tz=-07:00")}
	g := newGenerator(5)
	var schemas schemaMap
	var loader *Loader
	for i := range 20_000 {
		if i%8 == 0 {
			if schemas = (schemaMap{}); g.IntN(4) == 0 {
				schemas["t"] = declare("t", "time timestamptz not-null\nn numeric\nok boolean\ndoc jsonb")
			}
			loader = NewLoader(schemas)
		}
		body := g.mutate(g.pick(seeds...), "{}[]\",;:=\\ \t\r\n-+.0919eTZ#\x00\xff")
		var r *Request
		var err error
		if strings.HasPrefix(body, "t,") {
			r, err = loader.Lines([]byte(body), "", arrival)
		} else {
			r, err = loader.Rows("t", []byte(body), queries[g.IntN(len(queries))], arrival)
		}
		if err != nil {
			if e := fault.From(err); e.Code.Class != fault.Invalid || e.Code == fault.TooComplex {
				t.Fatalf("%q: %v", body, err)
			}
			continue
		}
		checkWrites(t, body, r)
		if len(schemas) == 0 {
			schemas.commit(r.Writes)
		}
		r.Release()
	}
}

func TestRequestsShareSeries(t *testing.T) {
	schemas, body := schemaMap{}, cpuLines(2000)
	loader := NewLoader(schemas)
	load := func() []*store.Series {
		r, err := loader.Lines(body, "", arrival)
		if err != nil {
			t.Error(err)
			return nil
		}
		schemas.commit(r.Writes)
		return r.Writes[0].Rows.Series
	}
	uncommitted := load()
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { load() })
	}
	group.Wait()
	first, second := load(), load()
	for row := range first {
		if first[row] != second[row] || first[row] != first[row%1000] || first[row] == uncommitted[row] {
			t.Fatalf("row %d: series %p and %p, and %p before the table was committed", row, first[row], second[row], uncommitted[row])
		}
	}
}

func TestTheSeriesCacheFitsTheMemoryLimit(t *testing.T) {
	schemas, body := schemaMap{}, cpuLines(1000)
	loader := NewLoader(schemas)
	loader.FitMemory(2 << 20)
	var loads [3][]*store.Series // the first creates the table
	for i := range loads {
		r, err := loader.Lines(body, "", arrival)
		if err != nil {
			t.Fatal(err)
		}
		schemas.commit(r.Writes)
		loads[i] = r.Writes[0].Rows.Series
	}
	cached := 0
	for row, series := range loads[1] {
		if series == loads[2][row] {
			cached++
		}
	}
	if cached == 0 || cached > 500 {
		t.Errorf("%d of 1000 series are cached", cached)
	}
}

func TestRejectsKeepTheBytesThatWereSent(t *testing.T) {
	bad := []string{"never,\xe9t\xe9 é", "nor,\xff"}
	body := "time,word\n2024-01-01,caf\xe9\n" + bad[0] + "\n2024-01-02,é\n2024-01-03,x\n" + bad[1]
	r, err := NewLoader(schemaMap{}).Rows("t", []byte(body), params(t, "on_error=skip"), arrival)
	must(t, err)
	for row, want := range bad {
		if got := rowValues(r.Writes[1], row)["payload"]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
