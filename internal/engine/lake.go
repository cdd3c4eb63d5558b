package engine

import (
	"context"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/query/plan"
)

// newLake returns nil if none is configured.
func newLake(c Config) (*lake.Lake, error) {
	if c.Lake == nil {
		return nil, nil
	}
	return lake.New(*c.Lake, c.FS, c.Dir, c.Logger)
}

func (e *Engine) lakeMetrics() *lake.Metrics {
	if e.lake == nil {
		return nil
	}
	return new(e.lake.Metrics())
}

func (x *execution) publish(ctx context.Context, s *plan.Publish) error {
	l := x.session.engine.lake
	if l == nil {
		return fault.NoLake.Errorf("there is no lake to publish to").WithHint("start the daemon with --lake")
	}
	x.unpin() // or it would pin files for as long as the uploads take
	if err := l.Publish(ctx, s.Table); err != nil {
		return explainEnd(ctx, err)
	}
	return explainEnd(ctx, x.session.engine.compactor.Tier(ctx, s.Table))
}
