package prom

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// rewritePeriod is how long a description that has been stored is not written
// again, although remote write 2.0 repeats it with every sample. It divides
// schema.MetadataPeriod.
const rewritePeriod = 10 * time.Minute

// typeNames are in the order of both versions' enumerations.
var typeNames = [...]string{"unknown", "counter", "gauge", "histogram", "gaugehistogram", "summary", "info", "stateset"}

// description is the metadata of a metric family.
type description struct {
	name, help, unit []byte
	kind             string
}

func typeName(number uint64) string {
	if number >= uint64(len(typeNames)) {
		number = 0
	}
	return typeNames[number]
}

// partSuffixes end the names of the series that make up a family of these types.
var partSuffixes = map[string][]string{
	"histogram":      {"_bucket", "_sum", "_count"},
	"gaugehistogram": {"_bucket", "_gsum", "_gcount"},
	"summary":        {"_sum", "_count"},
}

func familyName(series []byte, kind string) []byte {
	for _, suffix := range partSuffixes[kind] {
		if name, ok := bytes.CutSuffix(series, []byte(suffix)); ok && len(name) > 0 {
			return name
		}
	}
	return series
}

// family is a description that has been seen.
type family struct {
	series *store.Series
	stored atomic.Pointer[receipt]
}

// receipt says where and when descriptions became durable.
type receipt struct {
	table  catalog.TableID
	period int64
}

// metadata is what a request adds to that table.
type metadata struct {
	table  *catalog.Table // or nil
	listed map[*family]bool
	series []*store.Series
}

func (b *Batch) receipt(table *catalog.Table) receipt {
	return receipt{table.ID, b.now.UnixNano() / int64(rewritePeriod)}
}

func (b *Batch) addDescription(d description) {
	if d.kind == typeNames[0] && len(d.help) == 0 && len(d.unit) == 0 {
		return
	}
	b.text = appendLabel(append(appendLabel(b.text[:0], d.name, d.help), d.kind...), nil, d.unit)
	b.spend(len(b.text))
	f, m := b.family(d, b.text), &b.metadata
	if f == nil {
		return
	}
	if stored := f.stored.Load(); stored != nil && m.table != nil && *stored == b.receipt(m.table) || m.listed[f] {
		return
	}
	if m.listed == nil {
		m.listed = map[*family]bool{}
	}
	b.spend(4 * rowBytes)
	m.listed[f], m.series = true, append(m.series, f.series)
}

// family returns nil for a description that it has rejected.
func (b *Batch) family(d description, key []byte) *family {
	if known := b.families.Get(key); known != nil {
		return *known
	}
	if len(d.name) == 0 || !utf8.Valid(d.name) || !utf8.Valid(d.help) || !utf8.Valid(d.unit) {
		start := len(b.RejectedText)
		b.RejectedText = fmt.Appendf(b.RejectedText, "# %q type=%s help=%q unit=%q", d.name, d.kind, d.help, d.unit)
		b.endRejection(schema.MetadataTable, fault.BadRow.Errorf("the metadata has no name, or is not valid UTF-8"), start)
		return nil
	}
	f := &family{series: store.NewSeries([]store.Tag{
		{Column: schema.Name.ID, Value: d.name}, {Column: schema.Type.ID, Value: []byte(d.kind)},
		{Column: schema.Help.ID, Value: d.help}, {Column: schema.Unit.ID, Value: d.unit},
	})}
	b.families.Put(key, f)
	return f
}

func (m *metadata) rows(now time.Time) store.Rows {
	if len(m.series) == 0 {
		return store.Rows{}
	}
	day := vec.New(schema.Time.Type)
	day.AppendInt(now.Truncate(schema.MetadataPeriod).UnixNano())
	return store.Rows{
		Len: len(m.series), Series: m.series,
		Columns: []catalog.ColumnID{schema.Time.ID}, Vectors: []*vec.Vector{vec.Constant(day, len(m.series))},
	}
}

// Committed notes that the writes are durable, which spares later requests their metadata.
func (b *Batch) Committed() {
	if len(b.metadata.listed) == 0 || b.metadata.table == nil {
		return
	}
	r := b.receipt(b.metadata.table)
	for f := range b.metadata.listed {
		f.stored.Store(&r)
	}
}
