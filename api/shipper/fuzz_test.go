package shipper_test

import (
	"testing"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/bulk"
	"github.com/ingestd/ingestd/ingest/loki"
	"github.com/ingestd/ingestd/ingest/otlp"
	"github.com/ingestd/ingestd/ingest/plain"
	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fuzztest"
)

type noTables struct{}

func (noTables) Schema(_, _ string) *catalog.Table { return nil }

var noon = time.Date(2025, 6, 1, 12, 0, 0, 0, time.UTC)

// fuzzLoader checks that what a body's reply counts is what is written. The seeds are by content type.
func fuzzLoader(f *testing.F, seeds map[string]string, load func(*ingest.Loader, wire.Message) (*ingest.Request, error)) {
	for contentType, body := range seeds {
		f.Add([]byte(body), contentType == asJSON)
	}
	f.Fuzz(func(t *testing.T, body []byte, isJSON bool) {
		fuzztest.Frugal(t)
		r, err := load(ingest.NewLoader(noTables{}), wire.Message{Bytes: body, JSON: isJSON})
		if fuzztest.Refused(t, err) {
			return
		}
		defer r.Release()
		rows := 0
		for _, w := range r.Writes {
			if w.Schema.Name != schema.MetadataTable {
				rows += w.Rows.Len
			}
			for i, v := range w.Rows.Vectors {
				if c := w.Schema.Column(w.Rows.Columns[i]); v.Type != c.Type || v.Len != w.Rows.Len {
					t.Fatalf("column %+v has %d rows of %s, want %d", c, v.Len, v.Type, w.Rows.Len)
				}
			}
		}
		if rows != r.Result.Rows+r.Result.Rejected {
			t.Fatalf("%d rows are written, but the reply is %+v", rows, r.Result)
		}
	})
}

func fuzzRecords(f *testing.F, seeds map[string]string, read func(*records.Set, wire.Message) error) {
	fuzzLoader(f, seeds, func(l *ingest.Loader, m wire.Message) (*ingest.Request, error) {
		return l.Records(new(records.Set), func(set *records.Set) error { return read(set, m) }, noon)
	})
}

func FuzzLoki(f *testing.F) {
	push, _ := lokiProtobuf()
	fuzzRecords(f, map[string]string{asJSON: lokiJSON, asProtobuf: string(push)}, func(set *records.Set, m wire.Message) error {
		return loki.Read(set, m, "")
	})
}

func FuzzBulk(f *testing.F) {
	fuzzRecords(f, map[string]string{asJSON: bulkBody}, func(set *records.Set, m wire.Message) error {
		_, err := bulk.Read(set, m.Bytes, "t")
		return err
	})
}

func FuzzPlainOutputs(f *testing.F) {
	seeds := map[string]string{asMsgpack: fluentBitMsgpack, asJSON: `[{"date":1700000000.5,"log":"a"},{"date":"x","k":{"n":[1]}}]`}
	fuzzRecords(f, seeds, func(set *records.Set, m wire.Message) error {
		if m.JSON {
			return plain.ReadJSON(set, m.Bytes, "t", plain.FluentBitTime)
		}
		return plain.ReadMsgpack(set, m.Bytes, "t")
	})
}

func FuzzOTLPLogs(f *testing.F) {
	fuzzRecords(f, encodings(f, exampleLogs()), func(set *records.Set, m wire.Message) error { return otlp.ReadLogs(set, m, noon) })
}

func FuzzOTLPMetrics(f *testing.F) {
	fuzzLoader(f, encodings(f, exampleMetrics()), func(l *ingest.Loader, m wire.Message) (*ingest.Request, error) {
		return l.Prometheus(func(b *prom.Batch) error {
			_, err := otlp.ReadMetrics(b, m)
			return err
		}, noon)
	})
}
