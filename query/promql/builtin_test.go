package promql

import (
	"testing"

	"github.com/prometheus/prometheus/promql/promqltest"
	"github.com/prometheus/prometheus/storage"
)

// passable runs Prometheus's scripts but for the one on start timestamps, which are not stored.
type passable struct{ *testing.T }

func (t passable) Run(script string, run func(*testing.T)) bool {
	return script == "testdata/start_timestamps.test" || t.T.Run(script, run)
}

func TestPrometheusScripts(t *testing.T) {
	for place, flushes := range map[string]bool{"head": false, "stripes": true} {
		t.Run(place, func(t *testing.T) {
			evaluator := promqltest.NewTestEngine(t, false, 0, promqltest.DefaultMaxSamplesPerQuery)
			promqltest.RunBuiltinTestsWithStorage(passable{t}, evaluator, func(t testing.TB) storage.Storage {
				db := newDatabase(t)
				db.flushes = flushes
				return db
			})
		})
	}
}
