package prom

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

var matchTypes = map[prompb.LabelMatcher_Type]labels.MatchType{
	prompb.LabelMatcher_EQ: labels.MatchEqual, prompb.LabelMatcher_NEQ: labels.MatchNotEqual,
	prompb.LabelMatcher_RE: labels.MatchRegexp, prompb.LabelMatcher_NRE: labels.MatchNotRegexp,
}

// Read answers a remote read with samples.
func Read(w http.ResponseWriter, r *http.Request, e *engine.Engine, bodies *body.Reader) error {
	request, err := readRequest(w, r, bodies)
	if err != nil {
		return err
	}
	return e.ReadSeries(r.Context(), 0, func(ctx context.Context, reader *promql.Reader) error {
		var response prompb.ReadResponse
		for _, q := range request.Queries {
			result, err := readQuery(ctx, reader, q)
			if err != nil {
				return err
			}
			response.Results = append(response.Results, result)
		}
		encoded, err := response.Marshal()
		if err != nil {
			return err
		}
		w.Header().Set("Content-Type", "application/x-protobuf")
		w.Header().Set("Content-Encoding", "snappy")
		_, _ = w.Write(snappy.Encode(nil, encoded)) // fails only when the client has gone
		return nil
	})
}

func readRequest(w http.ResponseWriter, r *http.Request, bodies *body.Reader) (*prompb.ReadRequest, error) {
	content, err := bodies.ReadSnappy(w, r)
	if err != nil {
		return nil, err
	}
	defer content.Release()
	if err := promql.CheckLength(len(content.Bytes())); err != nil {
		return nil, err
	}
	request := new(prompb.ReadRequest)
	if err := request.Unmarshal(content.Bytes()); err != nil {
		return nil, fault.BadRequest.Errorf("the body is not a protobuf ReadRequest: %w", err)
	}
	if types := request.AcceptedResponseTypes; len(types) > 0 && !slices.Contains(types, prompb.ReadRequest_SAMPLES) {
		return nil, fault.Unsupported.Errorf("the response type %s is not supported", types[0]).WithHint("accept SAMPLES too")
	}
	return request, nil
}

func readQuery(ctx context.Context, reader *promql.Reader, q *prompb.Query) (*prompb.QueryResult, error) {
	matchers, err := convertMatchers(q.Matchers)
	if err != nil {
		return nil, err
	}
	querier, err := reader.Querier(q.StartTimestampMs, q.EndTimestampMs)
	if err != nil {
		return nil, err
	}
	type labelled struct {
		labels labels.Labels
		series *prompb.TimeSeries
	}
	var (
		found []labelled
		it    chunkenc.Iterator
	)
	// Series are cheapest to read in the store's order, and are sorted afterwards.
	set := querier.Select(ctx, false, nil, matchers...)
	for ctx.Err() == nil && set.Next() {
		it = set.At().Iterator(it)
		series, err := readSeries(reader, set.At(), it)
		if err != nil {
			return nil, err
		}
		if len(series.Samples)+len(series.Histograms) > 0 {
			found = append(found, labelled{set.At().Labels(), series})
		}
	}
	slices.SortFunc(found, func(a, b labelled) int { return labels.Compare(a.labels, b.labels) })
	result := new(prompb.QueryResult)
	for _, f := range found {
		result.Timeseries = append(result.Timeseries, f.series)
	}
	return result, errors.Join(set.Err(), ctx.Err(), querier.Close())
}

func convertMatchers(sent []*prompb.LabelMatcher) ([]*labels.Matcher, error) {
	matchers := make([]*labels.Matcher, len(sent))
	for i, m := range sent {
		matchType, ok := matchTypes[m.Type]
		if !ok {
			return nil, fault.BadRequest.Errorf("the matcher of label %.60q has the unknown type %d", m.Name, m.Type)
		}
		var err error
		if matchers[i], err = labels.NewMatcher(matchType, m.Name, m.Value); err != nil {
			return nil, fault.BadRequest.Errorf("the matcher of label %.60q: %w", m.Name, err)
		}
	}
	return matchers, nil
}

func readSeries(reader *promql.Reader, s storage.Series, it chunkenc.Iterator) (*prompb.TimeSeries, error) {
	// The sizes of prompb's structs, which are several times their encoding.
	const sampleBytes, histogramBytes = 48, 512
	series := &prompb.TimeSeries{Labels: prompb.FromLabels(s.Labels(), nil)}
	for kind := it.Next(); kind != chunkenc.ValNone; kind = it.Next() {
		switch kind {
		case chunkenc.ValHistogram:
			series.Histograms = append(series.Histograms, prompb.FromIntHistogram(it.AtHistogram(nil)))
		case chunkenc.ValFloatHistogram:
			series.Histograms = append(series.Histograms, prompb.FromFloatHistogram(it.AtFloatHistogram(nil)))
		default:
			t, value := it.At()
			series.Samples = append(series.Samples, prompb.Sample{Timestamp: t, Value: value})
		}
	}
	if err := it.Err(); err != nil {
		return nil, err
	}
	size := sampleBytes*cap(series.Samples) + histogramBytes*cap(series.Histograms) + 2*series.Size() // encoded, and compressed
	return series, reader.Hold(len(series.Samples)+len(series.Histograms), size)
}
