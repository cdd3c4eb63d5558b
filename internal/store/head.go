package store

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// seriesOverhead is about what a series takes in a head besides its text.
const seriesOverhead = 96

// head holds a table's newest rows in arrival order, as columns that only grow.
type head struct {
	id         SourceID
	timeColumn catalog.ColumnID
	created    time.Time
	private    bool        // to a transaction
	sealed     atomic.Bool // it takes no more rows

	// The writer, who holds the table's lock, takes mu to change these. Readers
	// take it just long enough to slice them.
	mu       sync.Mutex
	columns  map[catalog.ColumnID]headColumn // a row for each row
	tags     map[catalog.ColumnID]headColumn // a row for each series
	seriesOf []uint32

	// Guarded by the table's lock.
	sized      bool                     // its columns have room for a full head's rows
	seriesRoom int                      // series to expect
	tagRoom    map[catalog.ColumnID]int // bytes to expect
	index      *keyIndex                // nil until needed

	// Guarded by Store.mu.
	firstLSN, lastLSN wal.LSN

	lookupMu sync.Mutex
	lookups  map[string]*rowIndex // by the key's columns and types

	statsMu sync.Mutex
	stats   map[catalog.ColumnID]*vec.Stats // of full groups
}

// headColumn is a vector whose rows before since are NULL. A view that ends
// there must not look at it: it belongs to a later schema, or a failed one.
type headColumn struct {
	*vec.Vector
	since int
}

// headView is as much of a head as one version shows.
type headView struct {
	*head
	rows, series int
	times        span
	bytes        int
	seriesBytes  int // the part of bytes that is keyBytes and the tags
	keyBytes     int
	written      time.Time
}

func newHead(id SourceID, timeColumn catalog.ColumnID) headView {
	return headView{times: noTimes, head: &head{
		id: id, timeColumn: timeColumn, created: time.Now(),
		columns: map[catalog.ColumnID]headColumn{}, tags: map[catalog.ColumnID]headColumn{},
	}}
}

func (h *head) logged(lsn wal.LSN) {
	if h.lastLSN = lsn; h.firstLSN == 0 {
		h.firstLSN = lsn
	}
}

// suits reports whether the head can take rows of a new schema, and still show its own rightly.
func (h *head) suits(schema *catalog.Table) bool {
	return h.timeColumn == schema.TimeColumn && !slices.ContainsFunc(schema.Columns, func(c catalog.Column) bool {
		column, ok := h.columns[c.ID]
		return ok && column.Type != c.Type || !ok && c.Backfill != nil
	})
}

// fits reports whether the rows leave the head within limit bytes, once every
// column is padded with NULLs.
func (h *headView) fits(rows Rows, limit int) bool {
	bytes, shared := h.bytes, 0
	for i, v := range rows.Vectors {
		bytes += v.Size()
		if _, ok := h.columns[rows.Columns[i]]; ok {
			shared++
		} else {
			bytes += h.rows * (v.Type.Layout().Width() + 1)
		}
	}
	const nullBytes = 9
	return bytes+(len(h.columns)-shared)*rows.Len*nullBytes <= limit
}

// defineSeries gives the next numbers to these keys, and reports whether all are well formed.
func (h *headView) defineSeries(keys []string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, key := range keys {
		ok := eachTag(key, func(id catalog.ColumnID, value string) {
			tag := h.tags[id]
			if tag.Vector == nil {
				tag = headColumn{vec.New(vec.Text.Type()), h.series}
				tag.Grow(h.seriesRoom, h.tagRoom[id])
				h.tags[id] = tag
			}
			tag.AppendNulls(max(h.series-tag.Len, 0))
			tag.Grow(1, len(value)) // doubles, where append would copy far more often
			tag.AppendString(value)
		})
		if !ok {
			return false
		}
		h.series++
		h.keyBytes += len(key) + seriesOverhead
	}
	if len(keys) > 0 {
		h.seriesBytes = h.keyBytes
		for _, tag := range h.tags {
			tag.AppendNulls(max(h.series-tag.Len, 0))
			h.seriesBytes += tag.Size()
		}
	}
	return true
}

// seriesKeys spells the view's series from their tags. The caller holds h.mu or the table's lock.
func (h *headView) seriesKeys() []string {
	var tags tagColumns
	for id, tag := range h.tags {
		if tag.since < h.series {
			tags = append(tags, tagColumn{id, tag.Vector})
		}
	}
	tags.sort()
	keys := make([]string, h.series)
	var key []byte
	for series := range keys {
		key = tags.appendKey(key[:0], series)
		keys[series] = string(key)
	}
	return keys
}

// addKeys appends only the rows' series and times, so that the index can see them.
func (h *headView) addKeys(rows wal.Rows) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.seriesOf = append(h.seriesOf, rows.Series...)
	h.addColumn(h.timeColumn, rows.Vectors[slices.Index(rows.Columns, h.timeColumn)])
}

// add appends the rows, or what addKeys left of them.
func (h *headView) add(rows wal.Rows) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for i, v := range rows.Vectors {
		h.addColumn(rows.Columns[i], v)
		if rows.Columns[i] == h.timeColumn {
			h.times = h.times.union(spanOf(v))
		}
	}
	h.rows += rows.Len
	h.bytes, h.written = h.seriesBytes+4*len(h.seriesOf), time.Now()
	for _, column := range h.columns {
		column.AppendNulls(h.rows - column.Len)
		h.bytes += column.Size()
	}
}

func (h *headView) addColumn(id catalog.ColumnID, v *vec.Vector) {
	column := h.columns[id]
	if column.Vector == nil {
		column = headColumn{vec.New(v.Type), h.rows}
		column.AppendNulls(h.rows)
		h.columns[id] = column
	}
	if column.Len == h.rows {
		column.AppendRange(v, 0, v.Len)
	}
}

// span is an inclusive range of times.
type span struct{ lo, hi int64 }

var noTimes = span{lo: 1<<63 - 1, hi: -1 << 63}

// spanOf bounds the values of a Flat vector of times that are not NULL.
func spanOf(times *vec.Vector) span {
	if len(times.Nulls) == 0 && times.Len > 0 {
		lo, hi := simd.MinMaxInts(times.Ints)
		return span{lo, hi}
	}
	s := noTimes
	for i, t := range times.Ints {
		if !times.Nulls[i] {
			s = s.union(span{t, t})
		}
	}
	return s
}

func (s span) contains(t int64) bool { return s.lo <= t && t <= s.hi }
func (s span) overlaps(o span) bool  { return max(s.lo, o.lo) <= min(s.hi, o.hi) }
func (s span) union(o span) span     { return span{min(s.lo, o.lo), max(s.hi, o.hi)} }
