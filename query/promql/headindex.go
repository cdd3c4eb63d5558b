package promql

import (
	"bytes"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
)

// headIndex finds a head's series by name and labels, and its rows by series.
// Queries and the indexer extend it to what they see, so it may be ahead of a snapshot. It is a
// fraction of the head's size, and dies with it. It is safe for concurrent use.
type headIndex struct {
	mu sync.Mutex

	names       []namedSeries
	nameNumbers map[string]int

	// A series' rows form a chain from the newest back. A link is a row plus 1, or 0 for none.
	newest   []uint32 // by series
	previous []uint32 // by row; only appended to
}

// namedSeries are the ascending series of one metric.
type namedSeries struct {
	name   []byte
	series []uint32
	labels *metricLabels
}

// metricLabels are the labels of one metric's series, in their order. They
// are filled in at first need.
type metricLabels struct {
	mu    sync.Mutex
	index *labelIndex
}

// withLabels lends an index that has at least m's series, which are in list.
func (m namedSeries) withLabels(list *tagList, use func(*labelIndex)) {
	m.labels.mu.Lock()
	defer m.labels.mu.Unlock()
	if m.labels.index == nil {
		m.labels.index = newLabelIndex()
	}
	x := m.labels.index
	for x.len() < len(m.series) {
		x.add(list.labels(int(m.series[x.len()])))
	}
	use(x)
}

// addSeries extends the index to so many series, whose names are in a vector that may be nil.
func (x *headIndex) addSeries(count int, names *vec.Vector) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.nameNumbers == nil {
		x.nameNumbers = map[string]int{}
	}
	x.newest = slices.Grow(x.newest, max(0, count-len(x.newest)))
	var metric *namedSeries
	for series := len(x.newest); series < count; series++ {
		// A scrape lists a metric's series together.
		if name := textAt(names, series); metric == nil || !bytes.Equal(metric.name, name) {
			metric = x.metric(name)
		}
		metric.series, x.newest = append(metric.series, uint32(series)), append(x.newest, 0)
	}
}

// metric returns the one with this name, which may be new. It is valid until the next call.
func (x *headIndex) metric(name []byte) *namedSeries {
	number, known := x.nameNumbers[string(name)]
	if !known {
		number = len(x.names)
		x.names, x.nameNumbers[string(name)] = append(x.names, namedSeries{name: bytes.Clone(name), labels: new(metricLabels)}), number
	}
	return &x.names[number]
}

// addRows extends the index to so many rows. seriesFrom returns the series of one or more rows from first on.
func (x *headIndex) addRows(count int, seriesFrom func(first int) ([]uint32, error)) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.previous = slices.Grow(x.previous, max(0, count-len(x.previous)))
	for len(x.previous) < count {
		seriesOf, err := seriesFrom(len(x.previous))
		if err != nil {
			return err
		}
		previous := x.previous
		for _, series := range seriesOf {
			previous = append(previous, x.newest[series])
			x.newest[series] = uint32(len(previous))
		}
		x.previous = previous
	}
	return nil
}

// metrics returns the one with this name, or all if it is nil, each with its series below count.
func (x *headIndex) metrics(name []byte, count int) []namedSeries {
	x.mu.Lock()
	defer x.mu.Unlock()
	var found []namedSeries
	if name == nil {
		found = slices.Clone(x.names)
	} else if number, known := x.nameNumbers[string(name)]; known {
		found = append(found, x.names[number])
	}
	for i, metric := range found {
		end, _ := slices.BinarySearch(metric.series, uint32(count))
		found[i].series = metric.series[:end]
	}
	return found
}

// chain returns the link to a series' newest row, and each row's link to the one before.
func (x *headIndex) chain(series uint32) (newest uint32, previous []uint32) {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.newest[series], x.previous
}
