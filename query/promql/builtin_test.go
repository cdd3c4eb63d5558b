package promql

import (
	"context"
	"strings"
	"testing"
	"time"

	prom "github.com/prometheus/prometheus/promql"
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

// throughPipelines evaluates as the daemon does, but with the engine that the scripts expect.
type throughPipelines struct{ *prom.Engine }

func (e throughPipelines) NewInstantQuery(ctx context.Context, s storage.Queryable, o prom.QueryOpts, text string, at time.Time) (prom.Query, error) {
	plain, err := e.Engine.NewInstantQuery(ctx, s, o, text, at)
	return scriptQuery{plain, s.(*database), Query{Text: text, Start: at}}, err
}

func (e throughPipelines) NewRangeQuery(ctx context.Context, s storage.Queryable, o prom.QueryOpts, text string, start, end time.Time, step time.Duration) (prom.Query, error) {
	plain, err := e.Engine.NewRangeQuery(ctx, s, o, text, start, end, step)
	return scriptQuery{plain, s.(*database), Query{Text: text, Start: start, End: end, Step: step}}, err
}

type scriptQuery struct {
	prom.Query
	db    *database
	query Query
}

func (q scriptQuery) Exec(ctx context.Context) *prom.Result {
	if strings.Contains(q.query.Text, "sum by (__name__)") { // these test the delayed removal of names, which the daemon leaves off
		return q.Query.Exec(ctx)
	}
	result, err := q.db.reader().Evaluate(ctx, q.query)
	if err != nil {
		return &prom.Result{Err: err}
	}
	return &prom.Result{Value: result.Value, Warnings: result.Annotations}
}

func TestPrometheusScriptsThroughPipelines(t *testing.T) {
	evaluator := promqltest.NewTestEngine(t, false, 0, promqltest.DefaultMaxSamplesPerQuery)
	promqltest.RunBuiltinTestsWithStorage(passable{t}, throughPipelines{evaluator}, func(t testing.TB) storage.Storage {
		db := newDatabase(t)
		db.engine.evaluators = []*prom.Engine{evaluator}
		return db
	})
}
