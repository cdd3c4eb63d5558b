package engine

import "github.com/ingestd/ingestd/lake"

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
