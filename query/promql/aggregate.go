package promql

import (
	"math"
	"slices"

	common "github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/util/kahansum"
)

// accumulator reduces some values to one.
type accumulator struct {
	value  float64
	lost   float64 // what rounding took from value
	count  uint32
	isMean bool // the sum overflowed, so value is the mean so far
}

func (a *accumulator) addToSum(v float64) { a.value, a.lost = kahansum.Inc(v, a.value, a.lost) }
func (a *accumulator) sum() float64       { return a.value + a.lost }

func (a *accumulator) addToMean(v float64) {
	earlier := float64(a.count)
	if a.count++; !a.isMean {
		sum, lost := kahansum.Inc(v, a.value, a.lost)
		if earlier == 0 || !math.IsInf(sum, 0) {
			a.value, a.lost = sum, lost
			return
		}
		a.value, a.lost, a.isMean = a.value/earlier, a.lost/earlier, true
	}
	weight := earlier / float64(a.count)
	a.value, a.lost = kahansum.Inc(v/float64(a.count), weight*a.value, weight*a.lost)
}

func (a *accumulator) mean() float64 {
	if a.isMean {
		return a.sum()
	}
	return a.value/float64(a.count) + a.lost/float64(a.count)
}

// keepIf makes v the value if it is better, or the first that may be a number.
func (a *accumulator) keepIf(isBetter bool, v float64) {
	if isBetter || a.count == 0 || math.IsNaN(a.value) {
		a.value, a.count = v, 1
	}
}

func (a *accumulator) kept() float64 { return a.value }

// reducer is an aggregation operator. add leaves a count above 0.
type reducer struct {
	add    func(*accumulator, float64)
	result func(*accumulator) float64
}

var reducers = map[parser.ItemType]reducer{
	parser.SUM:   {func(a *accumulator, v float64) { a.addToSum(v); a.count++ }, (*accumulator).sum},
	parser.AVG:   {(*accumulator).addToMean, (*accumulator).mean},
	parser.MIN:   {func(a *accumulator, v float64) { a.keepIf(v < a.value, v) }, (*accumulator).kept},
	parser.MAX:   {func(a *accumulator, v float64) { a.keepIf(v > a.value, v) }, (*accumulator).kept},
	parser.COUNT: {func(a *accumulator, _ float64) { a.count++ }, func(a *accumulator) float64 { return float64(a.count) }},
	parser.GROUP: {func(a *accumulator, _ float64) { a.count++ }, func(*accumulator) float64 { return 1 }},
}

// grouping aggregates rows by some of their labels. It serves one goroutine at a time.
type grouping struct {
	reducer
	names   []string // sorted
	without bool

	groups []*group // in the order of their first rows
	byKey  map[string]*group
	key    []byte
}

type group struct {
	labels labels.Labels
	steps  []accumulator
}

func newGrouping(e *parser.AggregateExpr) *grouping {
	names := slices.Clone(e.Grouping)
	if e.Without {
		names = append(names, nameLabel, common.MetricTypeLabel, common.MetricUnitLabel)
	}
	slices.Sort(names)
	return &grouping{reducer: reducers[e.Op], names: names, without: e.Without, byKey: map[string]*group{}}
}

// add puts a row into its group. It asks admit before it makes a new one.
func (g *grouping) add(set labels.Labels, r row, admit func(labels.Labels) error) error {
	if g.without {
		g.key = set.BytesWithoutLabels(g.key, g.names...)
	} else {
		g.key = set.BytesWithLabels(g.key, g.names...)
	}
	found := g.byKey[string(g.key)]
	if found == nil {
		builder := labels.NewBuilder(set)
		if g.without {
			builder.Del(g.names...)
		} else {
			builder.Keep(g.names...)
		}
		found = &group{labels: builder.Labels()}
		if err := admit(found.labels); err != nil {
			return err
		}
		found.steps = make([]accumulator, len(r))
		g.groups, g.byKey[string(g.key)] = append(g.groups, found), found
	}
	for step, v := range r {
		if !isGap(v) {
			g.reducer.add(&found.steps[step], v)
		}
	}
	return nil
}

// fill makes dst a group's results.
func (g *grouping) fill(dst row, of *group) {
	for step := range dst {
		if dst[step] = gap; of.steps[step].count > 0 {
			dst[step] = g.result(&of.steps[step])
		}
	}
}
