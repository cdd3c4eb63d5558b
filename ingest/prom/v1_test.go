package prom

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/ingest/prom/schema"
)

func TestSamplesOfEveryLengthAreReadExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for i := range 5000 {
		want := prompb.Sample{Timestamp: random.Int64() >> random.IntN(64) * int64(1-i%8/7*2), Value: float64(i%2) * random.NormFloat64()}
		if millis, x := sampleOf(marshal(t, &want)); millis != want.Timestamp || x != want.Value {
			t.Fatalf("%v is read as %v at %d", want, x, millis)
		}
	}
}

func TestASeriesThatExtendsTheForeseenOneIsAnother(t *testing.T) {
	labels := []prompb.Label{{Name: nameLabel, Value: "m"}, {Name: "a", Value: "1"}, {Name: "b", Value: "2"}}
	var cache Cache
	for _, count := range []int{2, 2, 3, 1} {
		sample := []prompb.Sample{{Value: 1, Timestamp: 1}}
		b := NewBatch(tables{}, &cache, time.Now())
		err := b.ReadV1(marshal(t, &prompb.WriteRequest{Timeseries: []prompb.TimeSeries{
			{Labels: []prompb.Label{{Name: nameLabel, Value: "first"}}, Samples: sample}, {Labels: labels[:count], Samples: sample},
		}}))
		if err != nil || len(b.samples.series) != 2 {
			t.Fatalf("%d samples: %v", len(b.samples.series), err)
		}
		want := []string{`{}`, `{"a": "1"}`, `{"a": "1", "b": "2"}`}[count-1]
		if got, _ := b.samples.series[1].Tag(schema.Labels.ID); string(got) != want {
			t.Errorf("the labels are %s, want %s", got, want)
		}
	}
}
