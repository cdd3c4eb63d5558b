package schema

import (
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/internal/fault"
)

// ParseHistogram reads a stored histogram: the protobuf message of remote write 1.0,
// without its timestamp. It checks it, since SQL can store any bytes. Exactly one
// result is set, by whether the counts are integers.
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
