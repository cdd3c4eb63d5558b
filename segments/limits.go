package segments

// minLimitBytes keeps a small memory limit from making tiny groups and stripes.
const minLimitBytes = 1 << 20

// WriterLimits end groups and stripes early, at these bytes in memory. That
// bounds the writer, and every reader after it. 0 leaves a limit as it is.
type WriterLimits struct {
	Group  int64 // its rows
	Stripe int64 // all that the writer holds
	Series int64 // a stripe's list of them
}

// Limit lowers the writer's limits.
func (w *Writer) Limit(l WriterLimits) {
	lower := func(limit *int, to int64) {
		if to != 0 {
			*limit = int(min(int64(*limit), max(to, minLimitBytes)))
		}
	}
	lower(&w.maxGroupBytes, l.Group)
	lower(&w.maxStripeBytes, l.Stripe)
	lower(&w.maxSeriesBytes, l.Series)
}

func (w *Writer) stripeIsFull() bool {
	series := 0
	for _, p := range w.series.positions {
		series += w.columns[p].values.Size()
	}
	return w.stripeRows == w.layout.StripeRows || w.held() >= w.maxStripeBytes || series >= w.maxSeriesBytes
}
