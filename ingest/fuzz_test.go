package ingest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/influxdata/line-protocol/v2/lineprotocol"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/ingestd/ingestd/internal/fuzztest"
)

// loadTwice reads a body into a new table, and then into the table that it made.
func loadTwice(t *testing.T, schemas schemaMap, load func(*Loader) (*Request, error)) {
	fuzztest.Frugal(t)
	loader := NewLoader(schemas)
	loader.FitMemory(64 << 20)
	for range 2 {
		r, err := load(loader)
		if fuzztest.Refused(t, err) {
			return
		}
		if r.Result.Preview == nil {
			checkWrites(t, "", r)
		}
		if _, err := json.Marshal(r.Result); err != nil {
			t.Fatal(err)
		}
		schemas.commit(r.Writes)
		r.Release()
	}
}

// fuzzRows varies the bodies and the parameters of some scripts.
func fuzzRows(f *testing.F, scripts ...string) {
	for _, script := range scripts {
		for _, c := range fuzztest.Cases(f, "testdata/"+script) {
			if c.Command == "rows" {
				f.Add([]byte(c.Input+"\n"), strings.ReplaceAll(strings.Join(c.Args[1:], "&"), "%", "%25"), script == "declared")
			}
		}
	}
	f.Fuzz(func(t *testing.T, body []byte, query string, declared bool) {
		values, _ := url.ParseQuery(query) // the pairs that are sound
		values.Del("escaped")
		p, err := ParseParams(values, "")
		if fuzztest.Refused(t, err) {
			return
		}
		schemas := schemaMap{}
		if declared {
			schemas["t"] = declare("t", "sensor text not-null\ntime timestamptz not-null\nn bigint\nprice numeric\ndoc jsonb\nday date\nlocal timestamp")
		}
		sent := bytes.Clone(body)
		loadTwice(t, schemas, func(l *Loader) (*Request, error) { return l.Rows("t", sent, p, arrival) })
		if !bytes.Equal(sent, body) {
			t.Fatal("the body was changed")
		}
	})
}

func FuzzJSON(f *testing.F)       { fuzzRows(f, "json", "types", "declared") }
func FuzzCSV(f *testing.F)        { fuzzRows(f, "csv", "files") }
func FuzzLogText(f *testing.F)    { fuzzRows(f, "logs") }
func FuzzParameters(f *testing.F) { fuzzRows(f, "params", "time") }

func FuzzJSONAgreesWithEncodingJSON(f *testing.F) {
	g, p := newGenerator(2), params(f, "format=json&time=none&records=.")
	for range 10 {
		f.Add(`"` + g.join(1, 5, "a", `\n`, `\u00e9`, `\ud83d\ude00`, `\"`) + `"`)
		f.Add(g.object(0))
	}
	f.Fuzz(func(t *testing.T, value string) {
		body := []byte(`{"v":` + value + "}")
		if !json.Valid([]byte(value)) || !utf8.Valid(body) || bytes.Count(body, []byte("["))+bytes.Count(body, []byte("{")) > 100 {
			return
		}
		r, err := NewLoader(schemaMap{}).Rows("t", body, p, arrival)
		if err != nil || r.Result.Rows != 1 {
			t.Fatalf("%s: got %+v, %v", body, r, err)
		}
		defer r.Release()
		var text string
		if json.Unmarshal([]byte(value), &text) == nil && text != "" && rowValues(r.Writes[0], 0)["v"] != text {
			t.Fatalf("%s: got %q", body, rowValues(r.Writes[0], 0))
		}
	})
}

func FuzzCSVAgreesWithEncodingCSV(f *testing.F) {
	f.Add("a, \"b\"\n", "é;\t", uint8(0))
	f.Fuzz(func(t *testing.T, a, b string, delimiter uint8) {
		if !utf8.ValidString(a) || !utf8.ValidString(b) || strings.ContainsAny(a+b, "\r\x00") {
			return
		}
		var body bytes.Buffer
		w := csv.NewWriter(&body)
		w.Comma = fuzztest.Pick(delimiter, []rune(",;\t|"))
		a, b = "x"+a+"x", "y"+b+"y"
		must(t, w.WriteAll([][]string{{"time", "a", "b"}, {"2025-06-01T12:00:00Z", a, b}}))
		r, err := NewLoader(schemaMap{}).Rows("t", body.Bytes(), params(t, "delimiter="+url.QueryEscape(string(w.Comma))), arrival)
		must(t, err)
		defer r.Release()
		if got, want := rowValues(r.Writes[0], 0), (map[string]any{"time": arrival.UnixNano(), "a": a, "b": b}); !reflect.DeepEqual(got, want) {
			t.Fatalf("%q: got %q", body.Bytes(), got)
		}
	})
}

func FuzzLineProtocol(f *testing.F) {
	for _, c := range fuzztest.Cases(f, "testdata/lines") {
		f.Add([]byte(c.Input))
	}
	g := newGenerator(1)
	for range 10 {
		f.Add([]byte(g.line()))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		loadTwice(t, schemaMap{}, func(l *Loader) (*Request, error) { return l.Lines(body, "", arrival) })
		d := lineprotocol.NewDecoderWithBytes(body)
		if !utf8.Valid(body) || bytes.ContainsAny(body, "\r\n\x00") || !bytes.HasPrefix(body, []byte("m")) || !d.Next() {
			return
		}
		r, err := NewLoader(schemaMap{}).Lines(body, "ns", arrival)
		if fuzztest.Refused(t, err) {
			return
		}
		defer r.Release()
		if want, err := decodePoint(d); err == nil && want.plainNames && r.Result.Rejected == 0 && len(r.Result.Warnings) == 0 {
			checkPoint(t, string(body), r.Writes[0], want)
		}
	})
}

func FuzzParquet(f *testing.F) {
	g := newGenerator(9)
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Zstd, &parquet.Lz4Raw} {
		file, _ := g.events(f, 3, codec)
		f.Add(withoutChecksums(f, file))
	}
	type small struct {
		N    int64   `parquet:"n,delta"`
		Text string  `parquet:"text,delta"`
		Kind *string `parquet:"kind,dict"`
		List []int32 `parquet:"list,list"`
	}
	f.Add(withoutChecksums(f, parquetOf(f, []small{{1, "ab", new("k"), []int32{1, 2}}, {9, "ac", nil, nil}})))
	p := params(f, "format=parquet&on_error=skip")
	f.Fuzz(func(t *testing.T, file []byte) {
		loadTwice(t, schemaMap{}, func(l *Loader) (*Request, error) { return l.Rows("t", file, p, arrival) })
	})
}
