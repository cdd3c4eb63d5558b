package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func parquetOf[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) []byte {
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, options...))
	return file.Bytes()
}

type part struct {
	Name  string  `parquet:"name" json:"name"`
	Sizes []int32 `parquet:"sizes,list" json:"sizes"`
	Note  *string `parquet:"note" json:"note"`
}

// event has a column in each encoding, and each kind of nesting.
type event struct {
	Time   int64   `parquet:"time,timestamp(microsecond),delta"`
	Small  int32   `parquet:"small,delta"`
	Big    int64   `parquet:"big,delta"`
	Code   *int64  `parquet:"code,dict"`
	Ratio  float64 `parquet:"ratio,split"`
	OK     *bool   `parquet:"ok"`
	Host   string  `parquet:"host,dict"`
	Path   string  `parquet:"path,delta"`
	Text   *string `parquet:"text"`
	Plain  string  `parquet:"plain,plain"`
	Client *struct {
		Port *int64 `parquet:"port"`
	} `parquet:"client"`
	Parts  []part           `parquet:"parts,list"`
	Counts map[string]int64 `parquet:"counts"`
}

func maybe[T any](g generator, value T) *T {
	if g.IntN(3) == 0 {
		return nil
	}
	return &value
}

func (g generator) event(t testing.TB) (e event, want map[string]any) {
	text := func() string { return g.join(0, 4, "/api", "/é", "x", `"`) }
	e = event{
		Time: arrival.UnixMicro() + g.Int64N(1e12), Small: int32(g.Uint32()), Big: int64(g.Uint64()) >> g.IntN(64), Code: maybe(g, g.Int64N(5)),
		Ratio: g.NormFloat64(), OK: maybe(g, g.IntN(2) == 0), Host: g.pick("a", "b", ""), Path: text(), Text: maybe(g, text()), Plain: text(),
		Parts: []part{}, Counts: map[string]int64{},
	}
	want = map[string]any{"time": e.Time * 1000, "small": int64(e.Small), "big": e.Big, "ratio": e.Ratio, "host": e.Host, "path": e.Path, "plain": e.Plain}
	if g.IntN(2) == 0 {
		e.Client = &struct {
			Port *int64 `parquet:"port"`
		}{maybe(g, g.Int64())}
	}
	for range g.IntN(3) {
		e.Parts = append(e.Parts, part{text(), []int32{1, -2, 3}[:g.IntN(4)], maybe(g, text())})
		e.Counts[text()] = g.Int64()
	}
	for name, value := range map[string]any{"parts": e.Parts, "counts": e.Counts} {
		spelled, err := json.Marshal(value)
		must(t, err)
		spelled, err = literal.NormalizeJSON(nil, spelled)
		must(t, err)
		want[name] = string(spelled)
	}
	optional := map[string]any{"code": e.Code, "ok": e.OK, "text": e.Text}
	if e.Client != nil {
		optional["client.port"] = e.Client.Port
	}
	for name, pointer := range optional {
		if v := reflect.ValueOf(pointer); !v.IsNil() {
			want[name] = v.Elem().Interface()
		}
	}
	return e, want
}

func (g generator) events(t testing.TB, n int, codec compress.Codec) (file []byte, want []map[string]any) {
	events := make([]event, n)
	want = make([]map[string]any, n)
	for i := range events {
		events[i], want[i] = g.event(t)
	}
	return parquetOf(t, events, parquet.Compression(codec), parquet.DataPageVersion(1+g.IntN(2)),
		parquet.PageBufferSize(256<<g.IntN(6)), parquet.MaxRowsPerRowGroup(50+g.Int64N(400))), want
}

func TestParquetAgreesWithItsWriter(t *testing.T) {
	g := newGenerator(8)
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw} {
		for range 3 {
			file, want := g.events(t, 1+g.IntN(400), codec)
			r, err := NewLoader(schemaMap{}).Rows("t", file, Params{}, arrival)
			if err != nil || r.Result.Rows != len(want) || len(r.Result.Warnings) != 0 {
				t.Fatalf("%s: got %+v, %v", codec, r, err)
			}
			for row := range want {
				if got := rowValues(r.Writes[0], row); !reflect.DeepEqual(got, want[row]) {
					t.Fatalf("%s, row %d:\n got %v\nwant %v", codec, row, got, want[row])
				}
			}
			r.Release()
		}
	}
}

func TestParquetLogicalTypes(t *testing.T) {
	type row struct {
		Day    int32            `parquet:"day,date"`
		Local  int64            `parquet:"local,timestamp(millisecond:local)"`
		Clock  int64            `parquet:"clock,time(microsecond)"`
		Legacy deprecated.Int96 `parquet:"legacy"`
		Price  int64            `parquet:"price,decimal(3:12)"`
		Debt   [9]byte          `parquet:"debt,decimal(2:20)"`
		ID     [16]byte         `parquet:"id,uuid"`
		U32    uint32           `parquet:"u32"`
		U64    uint64           `parquet:"u64"`
		Single float32          `parquet:"single"`
		Raw    []byte           `parquet:"raw"`
		Doc    string           `parquet:"doc,json"`
	}
	h := newHarness(t)
	file := parquetOf(t, []row{{
		19_800, -1, 3_723_000_004, deprecated.Int96{5, 0, 2_440_589}, -5, [9]byte{255, 255, 255, 255, 255, 255, 255, 255, 133}, [16]byte{1, 15: 255},
		math.MaxUint32, math.MaxUint64, 0.5, []byte{0, 255}, `{"b":1,"a":[]}`,
	}})
	r, err := h.loader.Rows("t", file, params(t, "time=day"), arrival)
	got := h.report(r, err)
	// Later text meets columns of these types.
	got += h.report(h.rows("t", `{"day":"2024-01-01","price":1.25,"debt":1.255}`, nil))
	const first = `"2024-03-18T00:00:00Z" | "1969-12-31T23:59:59.999Z" | "01:02:03.000004" | "1970-01-02T00:00:00.000000005Z" | -0.005 | -1.23 | ` +
		`"01000000-0000-0000-0000-0000000000ff" | 4294967295 | null | 0.5 | "\\x00ff" | {"a": [], "b": 1} | "18446744073709551615"` + "\n"
	for _, want := range []string{
		"*day timestamptz | local timestamp | clock text | legacy timestamptz | price numeric(12,3) | debt numeric(20,2) | id text | u32 bigint | " +
			"u64 bigint | single double | raw bytea | doc jsonb | u64__text text\n" + first,
		`| 1.250 | null |`, `| "1.255"` + "\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s\nlacks\n%s", got, want)
		}
	}
}

func TestParquetRowsCanBeRejected(t *testing.T) {
	type row struct {
		Time int64  `parquet:"time,timestamp(millisecond)"`
		Note string `parquet:"note"`
	}
	file := parquetOf(t, []row{{0, "a"}, {253_402_214_400_000, "b"}, {1000, "c"}})
	if _, err := NewLoader(schemaMap{}).Rows("t", file, Params{}, arrival); !fault.TimeOutOfRange.Is(err) || fault.From(err).Line != 2 {
		t.Errorf("got %v", err)
	}
	r, err := NewLoader(schemaMap{}).Rows("t", file, params(t, "on_error=skip"), arrival)
	must(t, err)
	if kept, bad := rowValues(r.Writes[0], 1), rowValues(r.Writes[1], 0); r.Result.Rows != 2 || kept["note"] != "c" ||
		bad["payload"] != `{"time":"9999-12-31T00:00:00Z","note":"b"}` {
		t.Errorf("got %v and %v", kept, bad)
	}
}

func TestParquetExpansionIsBounded(t *testing.T) {
	type repeated struct {
		Text string `parquet:"text,dict"`
	}
	type nested struct {
		Lists []int32 `parquet:"lists,list"`
	}
	long, text := make([]repeated, 2000), strings.Repeat("x", 1000)
	for i := range long {
		long[i].Text = text
	}
	loader := NewLoader(schemaMap{})
	loader.FitMemory(4 << 20)
	for name, file := range map[string][]byte{
		"dictionary": parquetOf(t, long),
		"page":       parquetOf(t, []repeated{{strings.Repeat("x", 2<<20)}}, parquet.Compression(&parquet.Snappy)),
		"list":       parquetOf(t, []nested{{make([]int32, 70_000)}}, parquet.Compression(&parquet.Zstd)),
	} {
		if _, err := loader.Rows("t", file, Params{}, arrival); !fault.RequestTooLarge.Is(err) {
			t.Errorf("%s of %d bytes: got %v", name, len(file), err)
		}
	}
}

func TestDamagedParquetGivesWholeWritesOrAnError(t *testing.T) {
	g, loader := newGenerator(9), NewLoader(schemaMap{})
	loader.FitMemory(64 << 20)
	file, _ := g.events(t, 20, &parquet.Uncompressed)
	// With its checksums out of the way, damage reaches a page's decoder.
	unchecked := withoutChecksums(t, file)
	deep := append(append([]byte("PAR1"), bytes.Repeat([]byte{0x1c}, 1<<20)...), "\x00\x00\x10\x00PAR1"...)
	for _, body := range [][]byte{file[:len(file)-1], file[:100], deep, []byte("PAR1PAR1")} {
		if _, err := loader.Rows("t", body, Params{}, arrival); !fault.BadRequest.Is(err) {
			t.Errorf("%d bytes: got %v", len(body), err)
		}
	}
	for i := range 1500 {
		body := bytes.Clone(unchecked)
		for range 1 + g.IntN(2) {
			body[5+g.IntN(len(body)-5)] ^= byte(1 << g.IntN(8))
		}
		r, err := loader.Rows("t", body, params(t, "on_error=skip"), arrival)
		if err == nil {
			checkWrites(t, fmt.Sprint("mutation ", i), r)
			r.Release()
		} else if e := fault.From(err); e.Code.Class != fault.Invalid && e.Code != fault.RequestTooLarge {
			t.Fatalf("mutation %d: %v", i, err)
		}
	}
}

// withoutChecksums makes each page's checksum 0, in as many bytes as it had.
func withoutChecksums(t testing.TB, file []byte) []byte {
	f, err := parquet.OpenFile(bytes.NewReader(file), int64(len(file)))
	must(t, err)
	file = bytes.Clone(file)
	for _, index := range f.OffsetIndexes() {
		for _, page := range index.PageLocations {
			// Three numbers come before it, each after a byte that names its field.
			at := page.Offset
			for range 3 {
				for at++; file[at] >= 0x80; at++ {
				}
				at++
			}
			if file[at] != 0x15 {
				continue
			}
			for at++; file[at] >= 0x80; at++ {
				file[at] = 0x80
			}
			file[at] = 0
		}
	}
	r, err := NewLoader(schemaMap{}).Rows("t", file, Params{}, arrival)
	must(t, err)
	r.Release()
	return file
}
