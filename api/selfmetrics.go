package api

import (
	"bytes"
	"context"
	"os"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/ingestd/ingestd/ingest/prom"
)

// StoreMetrics writes what /metrics shows to the table metrics at each interval, until ctx ends.
func (s *Server) StoreMetrics(ctx context.Context, interval time.Duration) {
	instance, _ := os.Hostname() // an empty label is none
	options := prom.TextOptions{Labels: map[string]string{"job": "ingestd", "instance": instance}}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for failing := false; ; {
		err := s.storeMetrics(ctx, options)
		if err != nil && !failing && ctx.Err() == nil {
			s.config.Logger.Warn("the daemon cannot store its own metrics", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (s *Server) storeMetrics(ctx context.Context, options prom.TextOptions) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	families, err := s.metrics.registry.Gather()
	if err != nil {
		return err
	}
	var text bytes.Buffer
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
			return err
		}
	}
	result, err := e.WriteSamples(ctx, text.Bytes(), func(b *prom.Batch, text []byte) error { return b.ReadText(text, options) })
	if err == nil && result.Rejected > 0 {
		return result.Rejections[0]
	}
	return err
}
