package promql

import (
	"math"
	"time"
	"unsafe"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/ingestd/ingestd/ingest/prom/schema"
)

const (
	nameLabel      = "__name__"
	nanosPerMillis = int64(time.Millisecond)
)

// selector is a set of matchers, all of which a series must satisfy. It never changes.
type selector struct {
	onName, onLabels []*labels.Matcher
	name             []byte // the only name that can match, or nil
}

func newSelector(matchers []*labels.Matcher) *selector {
	s := new(selector)
	for _, m := range matchers {
		if m.Name != nameLabel {
			s.onLabels = append(s.onLabels, m)
			continue
		}
		if s.onName = append(s.onName, m); requiresValue(m) {
			s.name = []byte(m.Value)
		}
	}
	return s
}

// requiresValue reports whether m matches one value only, of a label that must be there.
func requiresValue(m *labels.Matcher) bool { return m.Type == labels.MatchEqual && m.Value != "" }

func (s *selector) matchesName(name []byte) bool {
	for _, m := range s.onName {
		if !m.Matches(borrow(name)) {
			return false
		}
	}
	return true
}

func (s *selector) matchesLabels(set []schema.Label) bool {
	for _, m := range s.onLabels {
		if !m.Matches(borrow(valueOf(set, m.Name))) {
			return false
		}
	}
	return true
}

// valueOf returns a label's value, which is empty if the set lacks it.
func valueOf(set []schema.Label, name string) []byte {
	for i := range set {
		if string(set[i].Name) == name {
			return set[i].Value
		}
	}
	return nil
}

// borrow returns b as a string, for a callee that does not keep it.
func borrow(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// makeLabels returns Prometheus's form of a series, which shares nothing with the arguments.
func makeLabels(b *labels.ScratchBuilder, name []byte, set []schema.Label) labels.Labels {
	b.Reset()
	joined := append(make([]byte, 0, 256), name...)
	for _, label := range set {
		joined = append(append(joined, label.Name...), label.Value...)
	}
	text := string(joined) // one allocation for all
	if len(name) > 0 {
		b.Add(nameLabel, text[:len(name)])
	}
	text = text[len(name):]
	for _, label := range set {
		b.Add(text[:len(label.Name)], text[len(label.Name):][:len(label.Value)])
		text = text[len(label.Name)+len(label.Value):]
	}
	b.Sort()
	return b.Labels()
}

// Span is an inclusive range of milliseconds since 1970.
type Span struct{ Start, End int64 }

// Always is the span of all times.
var Always = Span{math.MinInt64, math.MaxInt64}

// window is an inclusive range of nanoseconds since 1970.
type window struct{ lo, hi int64 }

// window returns the times that round down into the span.
func (s Span) window() window {
	if s.Start > schema.MaxMillis || s.End < schema.MinMillis {
		return window{math.MaxInt64, math.MinInt64}
	}
	w := window{math.MinInt64, math.MaxInt64}
	if s.Start >= schema.MinMillis {
		w.lo = s.Start * nanosPerMillis
	}
	if s.End < schema.MaxMillis {
		w.hi = (s.End+1)*nanosPerMillis - 1
	}
	return w
}

func (w window) contains(t int64) bool  { return w.lo <= t && t <= w.hi }
func (w window) covers(o window) bool   { return w.lo <= o.lo && o.hi <= w.hi }
func (w window) overlaps(o window) bool { return max(w.lo, o.lo) <= min(w.hi, o.hi) }

// millis rounds a time down.
func millis(nanos int64) int64 {
	ms := nanos / nanosPerMillis
	if ms*nanosPerMillis > nanos {
		ms--
	}
	return ms
}
