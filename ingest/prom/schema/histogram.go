package schema

import (
	"slices"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/internal/fault"
)

// AppendHistogram appends the stored form of h: the protobuf message of remote
// write 1.0, without its timestamp.
func AppendHistogram(dst []byte, h prompb.Histogram) ([]byte, error) {
	h.Timestamp, h.XXX_unrecognized = 0, nil
	size := h.Size()
	grown := slices.Grow(dst, size)[:len(dst)+size]
	if _, err := h.MarshalToSizedBuffer(grown[len(dst):]); err != nil {
		return dst, err
	}
	return grown, nil
}

// ParseHistogram reads a stored histogram. It checks it, since SQL can store
// any bytes. Exactly one result is set, by whether the counts are integers.
func ParseHistogram(stored []byte) (ints *histogram.Histogram, floats *histogram.FloatHistogram, err error) {
	var h prompb.Histogram
	switch err = h.Unmarshal(stored); {
	case err != nil:
	case h.IsFloatHistogram():
		floats = h.ToFloatHistogram()
		err = floats.Validate()
	default:
		ints = h.ToIntHistogram()
		err = ints.Validate()
	}
	if err != nil {
		return nil, nil, fault.InvalidValue.Errorf("a stored histogram is not valid: %w", err)
	}
	return ints, floats, nil
}
