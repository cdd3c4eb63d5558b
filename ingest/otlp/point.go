package otlp

import (
	"slices"
	"time"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

// pointType is a kind of data point. All have their time in field 3.
type pointType struct {
	*wire.Type
	attributes, exemplars, flags uint32
	// field reads one of the other fields.
	field func(*point, *wire.Fields)
}

func newPointType(attributes, exemplars, flags uint32, field func(*point, *wire.Fields), others names) *pointType {
	others[3], others[attributes], others[exemplars], others[flags] = "time_unix_nano", "attributes", "exemplars", "flags"
	return &pointType{wire.NewType("the data point", others), attributes, exemplars, flags, field}
}

var (
	numberPoint    = newPointType(7, 5, 8, (*point).numberField, names{4: "as_double", 6: "as_int"})
	summaryPoint   = newPointType(7, 0, 8, (*point).summaryField, names{4: "count", 5: "sum", 6: "quantile_values"})
	histogramPoint = newPointType(9, 8, 10, (*point).histogramField, names{4: "count", 5: "sum", 6: "bucket_counts", 7: "explicit_bounds"})

	exponentialPoint = newPointType(1, 11, 10, (*point).exponentialField, names{
		4: "count", 5: "sum", 6: "scale", 7: "zero_count", 8: "positive", 9: "negative", 14: "zero_threshold",
	})

	bucketsType  = wire.NewType("the buckets", names{1: "offset", 2: "bucket_counts"})
	quantileType = wire.NewType("a quantile", names{1: "quantile", 2: "value"})
	exemplarType = wire.NewType("an exemplar", names{
		2: "time_unix_nano", 3: "as_double", 4: "span_id", 5: "trace_id", 6: "as_int", 7: "filtered_attributes",
	})
)

// point is a data point of any kind.
type point struct {
	millis     int64
	attributes []schema.Label
	exemplars  []exemplar
	stale      bool

	value    float64 // or the sum
	hasValue bool
	count    uint64

	bounds    []float64 // or the quantiles
	counts    []uint64
	quantiles []float64 // their values

	scale              int32
	zeroCount          uint64
	zeroThreshold      float64
	positive, negative buckets
}

type buckets struct {
	offset int32
	counts []uint64
}

type exemplar struct {
	labels []schema.Label
	millis int64 // 0 if it has no time
	value  float64
}

func millisOf(nanos uint64) int64 { return checkedNanos(nanos) / int64(time.Millisecond) }

func (p *point) read(m wire.Message, t *pointType) {
	const noRecordedValue = 1
	*p = point{attributes: p.attributes[:0], exemplars: p.exemplars[:0], bounds: p.bounds[:0], counts: p.counts[:0]}
	var nanos uint64
	for f := m.Fields(t.Type); f.Next(); {
		switch f.Number {
		case 3:
			nanos = f.Fixed()
		case t.attributes:
			p.attributes = append(p.attributes, attributeOf(f.Message()))
		case t.exemplars:
			p.exemplars = append(p.exemplars, exemplarOf(f.Message()))
		case t.flags:
			p.stale = f.Int()&noRecordedValue != 0
		default:
			t.field(p, &f)
		}
	}
	if p.millis = millisOf(nanos); nanos == 0 {
		panic(fault.BadRow.Errorf("the data point has no time"))
	}
}

func (p *point) numberField(f *wire.Fields) {
	switch f.Number {
	case 4:
		p.value, p.hasValue = f.Float(), true
	case 6:
		p.value, p.hasValue = float64(f.Sfixed()), true
	}
}

func (p *point) totalField(f *wire.Fields) {
	switch f.Number {
	case 4:
		p.count = f.Fixed()
	case 5:
		p.value, p.hasValue = f.Float(), true
	}
}

func (p *point) summaryField(f *wire.Fields) {
	if f.Number != 6 {
		p.totalField(f)
		return
	}
	var quantile, value float64
	for q := f.Message().Fields(quantileType); q.Next(); {
		switch q.Number {
		case 1:
			quantile = q.Float()
		case 2:
			value = q.Float()
		}
	}
	p.bounds, p.quantiles = append(p.bounds, quantile), append(p.quantiles, value)
}

func (p *point) histogramField(f *wire.Fields) {
	switch f.Number {
	case 6:
		p.counts = f.Fixeds(p.counts)
	case 7:
		p.bounds = f.Floats(p.bounds)
	default:
		p.totalField(f)
	}
}

func (p *point) exponentialField(f *wire.Fields) {
	switch f.Number {
	case 6:
		p.scale = f.Sint32()
	case 7:
		p.zeroCount = f.Fixed()
	case 8:
		p.positive = bucketsOf(f.Message())
	case 9:
		p.negative = bucketsOf(f.Message())
	case 14:
		p.zeroThreshold = f.Float()
	default:
		p.totalField(f)
	}
}

func bucketsOf(m wire.Message) (b buckets) {
	for f := m.Fields(bucketsType); f.Next(); {
		switch f.Number {
		case 1:
			b.offset = f.Sint32()
		case 2:
			b.counts = f.Uints(b.counts)
		}
	}
	return b
}

func exemplarOf(m wire.Message) (e exemplar) {
	var trace, span []byte
	for f := m.Fields(exemplarType); f.Next(); {
		switch f.Number {
		case 2:
			e.millis = millisOf(f.Fixed())
		case 3:
			e.value = f.Float()
		case 4:
			span = f.AppendID(nil)
		case 5:
			trace = f.AppendID(nil)
		case 6:
			e.value = float64(f.Sfixed())
		case 7:
			e.labels = append(e.labels, attributeOf(f.Message()))
		}
	}
	for _, id := range [...]schema.Label{{Name: []byte(traceColumn), Value: trace}, {Name: []byte(spanColumn), Value: span}} {
		if id.Value != nil {
			e.labels = withLabel(e.labels, id)
		}
	}
	return e
}

// withLabel replaces any label of the same name.
func withLabel(labels []schema.Label, l schema.Label) []schema.Label {
	return append(slices.DeleteFunc(labels, func(other schema.Label) bool { return string(other.Name) == string(l.Name) }), l)
}
