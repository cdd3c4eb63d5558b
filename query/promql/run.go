package promql

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"
	metadata "github.com/prometheus/prometheus/schema"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	// A worker takes at most so many series at once, whose rows have at most so many steps together.
	batchSeries, batchSteps = 1024, 1 << 17
	// Fewer samples and steps than defaultSoloValues take less time than waking another
	// worker. They are reckoned with a sample every usualInterval milliseconds.
	defaultSoloValues, usualInterval = 1 << 15, 10_000
	// pointsPerAccumulator is how many points take the memory of one.
	pointsPerAccumulator = 2
)

// errDeclined says that only Prometheus's engine can tell a pipeline's answer.
var errDeclined = errors.New("the expression is left to Prometheus's engine")

// run is one evaluation of a pipeline. Workers turn batches of series into rows
// at once, but hand them in by turns. So sums are formed in the order of the
// series, as in Prometheus's engine, and do not depend on the number of cores.
type run struct {
	*pipeline
	reader *Reader
	query  Query
	room   int // for points
	// marksGaps puts a stale marker after each stretch of points, so that a selector finds the same gaps.
	marksGaps bool

	// These belong to the worker whose turn it is.
	grouping *grouping // nil without an aggregation
	matrix   prom.Matrix
	account  memory.Account
	bytes    int64

	mu    sync.Mutex
	notes annotations.Annotations
}

// evaluate sets matrix, in the order that Prometheus's engine would give, and notes.
func (r *run) evaluate(ctx context.Context) error {
	r.account.Budget = r.reader.budget
	offset := r.selector.OriginalOffset.Milliseconds()
	span := Span{r.query.stepTime(0) - offset - r.reach.Milliseconds() + 1, r.query.stepTime(r.query.steps()-1) - offset}
	found, err := r.reader.findSeries(ctx, span, r.selector.LabelMatchers)
	if err != nil {
		return err
	}
	if r.aggregation != nil {
		r.grouping = newGrouping(r.aggregation)
	}
	if err = r.evaluateSeries(ctx, found.all, span); err == nil && r.grouping != nil {
		err = r.keepGroups()
	}
	if errors.Is(err, errDeclined) {
		r.matrix, r.grouping = nil, nil
		r.account.Release()
		found.release()
	}
	return cmp.Or(ctx.Err(), err)
}

func (r *run) evaluateSeries(ctx context.Context, all []*series, span Span) error {
	if len(all) == 0 {
		return nil
	}
	if r.dropsName && differOnlyInName(all) {
		return errDeclined // it is an error if they share a step
	}
	batches := slices.Collect(slices.Chunk(all, r.batchSize(len(all), span)))
	handedIn := make([]chan struct{}, len(batches))
	for i := range handedIn {
		handedIn[i] = make(chan struct{})
	}
	var taken atomic.Int64
	return inParallel(ctx, min(cores.Count(), len(batches)), func(ctx context.Context, _ int) error {
		l := r.reader.newLoader(ctx)
		defer l.release()
		for i := int(taken.Add(1)) - 1; i < len(batches); i = int(taken.Add(1)) - 1 {
			rows, err := r.evaluateBatch(ctx, l, batches[i])
			if err == nil && i > 0 {
				select {
				case <-handedIn[i-1]:
				case <-ctx.Done():
					err = ctx.Err()
				}
			}
			if err == nil {
				err = r.handIn(batches[i], rows)
			}
			if err != nil {
				return err
			}
			close(handedIn[i])
		}
		return nil
	})
}

// batchSize gives each core equally many batches, unless the work is too little to share.
func (r *run) batchSize(series int, span Span) int {
	steps := int(r.query.steps())
	if series <= batchSeries && int64(steps)+(span.End-span.Start)/usualInterval < int64(r.reader.engine.soloValues/series) {
		return series
	}
	perRound := cores.Count() * max(1, min(batchSeries, batchSteps/steps))
	batches := cores.Count() * ((series + perRound - 1) / perRound)
	return (series + batches - 1) / batches
}

func withoutName(set labels.Labels) labels.Labels { return set.DropReserved(metadata.IsMetadataLabel) }

// differOnlyInName may err towards true.
func differOnlyInName(all []*series) bool {
	hashes := make(map[uint64]struct{}, len(all))
	for _, s := range all {
		hashes[withoutName(s.labels).Hash()] = struct{}{}
	}
	return len(hashes) < len(all)
}

// evaluateBatch returns the series' rows, one after another, in l's memory.
func (r *run) evaluateBatch(ctx context.Context, l *loader, batch []*series) (row, error) {
	defer r.reader.pace.Turn(ctx)()
	defer l.closeStripes()
	steps := int(r.query.steps())
	rows, err := l.takeRows(len(batch) * steps)
	if err == nil {
		err = l.walkAhead(batch)
	}
	if err != nil {
		return nil, err
	}
	firstEnd, lastName := r.query.stepTime(0)-r.selector.OriginalOffset.Milliseconds(), ""
	for i, s := range batch {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := l.load(s, &l.floats); err != nil {
			return nil, err
		}
		if len(l.floats.histograms) > 0 {
			return nil, errDeclined
		}
		rising := 0
		if r.call != nil {
			rising = l.floats.dropStale()
		}
		dst := rows[i*steps:][:steps]
		r.function.fill(dst, &l.floats, rising, firstEnd, r.query.Step.Milliseconds(), r.reach)
		if name := s.labels.Get(nameLabel); name != lastName && !dst.isEmpty() {
			r.checkName(name)
			lastName = name
		}
		for _, o := range r.operations {
			o.applyTo(dst)
		}
	}
	return rows, nil
}

// checkName notes a metric whose rate is taken although it is not named like a counter.
func (r *run) checkName(name string) {
	if r.call == nil || r.call.Func.Name != "rate" && r.call.Func.Name != "increase" || name == "" {
		return
	}
	if !slices.ContainsFunc([]string{"_total", "_sum", "_count", "_bucket"}, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.notes.Add(annotations.NewPossibleNonCounterInfo(name, r.call.Args[0].PositionRange()))
	}
}

func (r *run) handIn(batch []*series, rows row) (err error) {
	steps := int(r.query.steps())
	admitGroup := func(set labels.Labels) error { return r.hold(set, pointsPerAccumulator*steps) }
	for i := 0; i < len(batch) && err == nil; i++ {
		set, values := batch[i].labels, rows[i*steps:][:steps]
		if values.isEmpty() {
			continue
		}
		if r.dropsName {
			set = withoutName(set)
		}
		if r.grouping != nil {
			err = r.grouping.add(set, values, admitGroup)
		} else {
			err = r.keep(set, values)
		}
	}
	return err
}

func (r *run) keepGroups() error {
	values := make(row, r.query.steps())
	for _, g := range r.grouping.groups {
		r.grouping.fill(values, g)
		if err := r.keep(g.labels, values); err != nil {
			return err
		}
	}
	return nil
}

// keep adds a series to the matrix.
func (r *run) keep(set labels.Labels, values row) error {
	isPoint := func(step int) bool { return !isGap(values[step]) || r.marksGaps && step > 0 && !isGap(values[step-1]) }
	count := 0
	for step := range values {
		if isPoint(step) {
			count++
		}
	}
	if err := r.hold(set, count); err != nil {
		return err
	}
	points, start, interval := make([]prom.FPoint, 0, count), r.query.stepTime(0), r.query.Step.Milliseconds()
	for step, v := range values {
		if isPoint(step) {
			points = append(points, prom.FPoint{T: start + int64(step)*interval, F: v})
		}
	}
	r.matrix = append(r.matrix, prom.Series{Metric: set, Floats: points})
	return nil
}

// hold charges for a series of so many points. Beyond the room, it is for
// Prometheus's engine to say whether the query has too many samples.
func (r *run) hold(set labels.Labels, points int) error {
	if r.room -= points; r.room < 0 {
		return errDeclined
	}
	r.bytes += int64(seriesBytes + int(set.ByteSize()) + points*pointBytes)
	return r.account.Set(r.bytes)
}
