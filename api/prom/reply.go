package prom

import (
	"math"
	"net/http"
	"strconv"
	"sync"

	"github.com/prometheus/prometheus/model/exemplar"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"

	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/promql"
)

// flushBytes is how much of a reply gathers before it is sent.
const flushBytes = 64 << 10

// Reply writes the JSON of a success.
type Reply struct {
	w               http.ResponseWriter
	hasSent         bool
	warnings, infos []string
	*buffers
}

type buffers struct {
	buf []byte
	// openings are the texts before the values of a series' points. The next series mostly has the same times.
	openings []opening
}

type opening struct {
	ms     int64
	length uint8
	text   [len(`,[-9223372036854775.808,`)]byte
}

var idleBuffers = sync.Pool{New: func() any { return new(buffers) }}

func newReply(w http.ResponseWriter) *Reply {
	w.Header().Set("Content-Type", "application/json")
	b, _ := idleBuffers.Get().(*buffers)
	b.buf = append(b.buf[:0], `{"status":"success","data":`...)
	return &Reply{w: w, buffers: b}
}

func (r *Reply) finish() {
	if len(r.warnings) > 0 {
		r.raw(`,"warnings":`)
		list(r, r.warnings, r.text)
	}
	if len(r.infos) > 0 {
		r.raw(`,"infos":`)
		list(r, r.infos, r.text)
	}
	if r.raw("}"); !r.hasSent {
		r.w.Header().Set("Content-Length", strconv.Itoa(len(r.buf)))
	}
	r.flush()
	idleBuffers.Put(r.buffers)
}

func (r *Reply) flush() {
	_, _ = r.w.Write(r.buf) // fails only when the client has gone
	r.buf, r.hasSent = r.buf[:0], true
}

// list writes an array.
func list[T any](r *Reply, items []T, write func(T)) {
	r.raw("[")
	for i := range items {
		if i > 0 {
			r.buf = append(r.buf, ',')
		}
		if write(items[i]); len(r.buf) >= flushBytes {
			r.flush()
		}
	}
	r.raw("]")
}

func (r *Reply) raw(json string) { r.buf = append(r.buf, json...) }
func (r *Reply) text(s string)   { r.buf = literal.AppendJSONString(r.buf, []byte(s)) }

// time writes milliseconds as a number of seconds.
func (r *Reply) time(ms int64) { r.thousandths(ms) }

// thousandths writes three decimals, unless all are 0.
func (r *Reply) thousandths(n int64) {
	if n < 0 {
		r.buf, n = append(r.buf, '-'), -n
	}
	r.buf = strconv.AppendInt(r.buf, n/1000, 10)
	if n %= 1000; n != 0 {
		r.buf = append(r.buf, '.', byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10))
	}
}

// float writes a string, which unlike a number can be NaN or infinite.
func (r *Reply) float(x float64) {
	r.buf = append(r.buf, '"')
	switch size := math.Abs(x); {
	case size >= 1 && size < 1<<53 && x == math.Trunc(x):
		r.buf = strconv.AppendInt(r.buf, int64(x), 10)
	case size != 0 && size < 1e-6 || size >= 1e21:
		r.buf = strconv.AppendFloat(r.buf, x, 'e', -1, 64)
	case size != 0 && size < 1e11 && float64(int64(size*1000+0.5))/1000 == size:
		// No other number of at most 15 digits reads as the same, so this one is the shortest.
		r.thousandths(int64(math.Copysign(size*1000+0.5, x)))
		for r.buf[len(r.buf)-1] == '0' {
			r.buf = r.buf[:len(r.buf)-1]
		}
	default:
		r.buf = strconv.AppendFloat(r.buf, x, 'f', -1, 64)
	}
	r.buf = append(r.buf, '"')
}

func (r *Reply) labels(set labels.Labels) {
	r.raw("{")
	separator := ""
	set.Range(func(l labels.Label) {
		r.raw(separator)
		r.text(l.Name)
		r.raw(":")
		r.text(l.Value)
		separator = ","
	})
	r.raw("}")
}

func (r *Reply) point(p prom.FPoint) {
	r.buf = append(r.buf, '[')
	r.time(p.T)
	r.buf = append(r.buf, ',')
	r.float(p.F)
	r.buf = append(r.buf, ']')
}

// points writes an array that is not empty.
func (r *Reply) points(points []prom.FPoint) {
	if more := min(len(points), maxSteps+1) - len(r.openings); more > 0 {
		r.openings = append(r.openings, make([]opening, more)...)
	}
	for i, p := range points {
		start, o := len(r.buf), &r.openings[min(i, maxSteps)]
		if o.ms == p.T && o.length > 0 {
			r.buf = append(r.buf, o.text[:o.length]...)
		} else {
			r.raw(",[")
			r.time(p.T)
			r.raw(",")
			o.ms, o.length = p.T, uint8(copy(o.text[:], r.buf[start:]))
		}
		if i == 0 {
			r.buf[start] = '['
		}
		r.float(p.F)
		if r.buf = append(r.buf, ']'); len(r.buf) >= flushBytes {
			r.flush()
		}
	}
	r.raw("]")
}

func (r *Reply) histogramPoint(p prom.HPoint) {
	r.raw("[")
	r.time(p.T)
	r.raw(`,{"count":`)
	r.float(p.H.Count)
	r.raw(`,"sum":`)
	r.float(p.H.Sum)
	var buckets []histogram.Bucket[float64]
	for it := p.H.AllBucketIterator(); it.Next(); {
		if bucket := it.At(); bucket.Count != 0 {
			buckets = append(buckets, bucket)
		}
	}
	if len(buckets) > 0 {
		r.raw(`,"buckets":`)
		list(r, buckets, r.bucket)
	}
	r.raw("}]")
}

// bucket starts with a code for which of the bounds belong to it.
func (r *Reply) bucket(b histogram.Bucket[float64]) {
	switch {
	case b.LowerInclusive && b.UpperInclusive:
		r.raw("[3,")
	case b.LowerInclusive:
		r.raw("[1,")
	case b.UpperInclusive:
		r.raw("[0,")
	default:
		r.raw("[2,")
	}
	r.float(b.Lower)
	r.raw(",")
	r.float(b.Upper)
	r.raw(",")
	r.float(b.Count)
	r.raw("]")
}

func (r *Reply) series(s prom.Series) {
	r.raw(`{"metric":`)
	r.labels(s.Metric)
	if len(s.Floats) > 0 {
		r.raw(`,"values":`)
		r.points(s.Floats)
	}
	if len(s.Histograms) > 0 {
		r.raw(`,"histograms":`)
		list(r, s.Histograms, r.histogramPoint)
	}
	r.raw("}")
}

func (r *Reply) sample(s prom.Sample) {
	r.raw(`{"metric":`)
	if r.labels(s.Metric); s.H == nil {
		r.raw(`,"value":`)
		r.point(prom.FPoint{T: s.T, F: s.F})
	} else {
		r.raw(`,"histogram":`)
		r.histogramPoint(prom.HPoint{T: s.T, H: s.H})
	}
	r.raw("}")
}

func (r *Reply) metadata(m promql.Metadata) {
	r.raw(`{"type":`)
	r.text(m.Type)
	r.raw(`,"help":`)
	r.text(m.Help)
	r.raw(`,"unit":`)
	r.text(m.Unit)
	r.raw("}")
}

func (r *Reply) exemplars(result exemplar.QueryResult) {
	r.raw(`{"seriesLabels":`)
	r.labels(result.SeriesLabels)
	r.raw(`,"exemplars":`)
	list(r, result.Exemplars, func(e exemplar.Exemplar) {
		r.raw(`{"labels":`)
		r.labels(e.Labels)
		r.raw(`,"value":`)
		r.float(e.Value)
		r.raw(`,"timestamp":`)
		r.time(e.Ts)
		r.raw("}")
	})
	r.raw("}")
}
