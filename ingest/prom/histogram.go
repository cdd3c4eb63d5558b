package prom

import (
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/value"

	"github.com/ingestd/ingestd/internal/fault"
)

// histogramReader checks native histograms in buffers that it reuses.
type histogramReader struct {
	millis int64
	// stored is the message without its times and its unknown fields.
	stored []byte

	isFloat bool
	ints    histogram.Histogram // also holds what both kinds share
	floats  histogram.FloatHistogram
	bounds  []float64
}

func (r *histogramReader) read(message []byte) {
	h, fh := &r.ints, &r.floats
	*h = histogram.Histogram{
		PositiveSpans: h.PositiveSpans[:0], NegativeSpans: h.NegativeSpans[:0],
		PositiveBuckets: h.PositiveBuckets[:0], NegativeBuckets: h.NegativeBuckets[:0],
	}
	*fh = histogram.FloatHistogram{PositiveBuckets: fh.PositiveBuckets[:0], NegativeBuckets: fh.NegativeBuckets[:0]}
	r.millis, r.stored, r.isFloat, r.bounds = 0, r.stored[:0], false, r.bounds[:0]
	for f := fieldsOf("a histogram", message); f.next(); {
		if r.field(&f) {
			r.stored = append(r.stored, f.raw()...)
		}
	}
	if len(r.bounds) > 0 {
		h.CustomValues = r.bounds
	}
	fh.Sum, fh.Schema, fh.ZeroThreshold, fh.CustomValues = h.Sum, h.Schema, h.ZeroThreshold, h.CustomValues
	fh.PositiveSpans, fh.NegativeSpans = h.PositiveSpans, h.NegativeSpans
}

// field reads one field, and reports whether it is stored.
func (r *histogramReader) field(f *fields) bool {
	h, fh := &r.ints, &r.floats
	switch f.FieldNum {
	case 1:
		h.Count, r.isFloat = f.uint(), false
	case 2:
		fh.Count, r.isFloat = f.float(), true
	case 3:
		h.Sum = f.float()
	case 4:
		h.Schema = f.sint32()
	case 5:
		h.ZeroThreshold = f.float()
	case 6:
		h.ZeroCount, fh.ZeroCount = f.uint(), 0
	case 7:
		h.ZeroCount, fh.ZeroCount = 0, f.float()
	case 8:
		h.NegativeSpans = append(h.NegativeSpans, spanOf(f.bytes()))
	case 9:
		h.NegativeBuckets = f.sints(h.NegativeBuckets)
	case 10:
		fh.NegativeBuckets = f.floats(fh.NegativeBuckets)
	case 11:
		h.PositiveSpans = append(h.PositiveSpans, spanOf(f.bytes()))
	case 12:
		h.PositiveBuckets = f.sints(h.PositiveBuckets)
	case 13:
		fh.PositiveBuckets = f.floats(fh.PositiveBuckets)
	case 14:
		f.require(f.uint() <= uint64(histogram.GaugeType))
	case 15:
		r.millis = int64(f.uint())
		return false
	case 16:
		r.bounds = f.floats(r.bounds)
	default:
		return false
	}
	return true
}

func spanOf(message []byte) (s histogram.Span) {
	for f := fieldsOf("a bucket span", message); f.next(); {
		switch f.FieldNum {
		case 1:
			s.Offset = f.sint32()
		case 2:
			s.Length = f.uint32()
		default:
			f.mistyped() // it would be stored unchecked
		}
	}
	return s
}

func (r *histogramReader) isStale() bool { return value.IsStaleNaN(r.ints.Sum) }

func (r *histogramReader) validate() *fault.Error {
	var err error
	switch {
	case r.isStale():
	case r.isFloat:
		err = r.floats.Validate()
	default:
		err = r.ints.Validate()
	}
	if err != nil {
		return fault.BadRow.Errorf("the histogram is not valid: %w", err)
	}
	return nil
}
