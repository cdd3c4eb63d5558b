package compactor

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// cursor reads a source's live, unexpired rows one group at a time. It bypasses
// the column cache, which a merge would only empty.
type cursor struct {
	schema  *catalog.Table
	horizon int64
	source  int
	parts   []store.Part
	group   int // the next of parts[0]

	scanner      segments.Scanner
	columns, key []*vec.Vector
	first, end   uint32   // the group's rows in the source
	live         []uint32 // those left, counted from first
	buffer       []uint32
}

func newCursor(ctx context.Context, r *store.Rewrite, source int) *cursor {
	columns := newVectors(len(r.Schema.Columns))
	return &cursor{
		schema: r.Schema, horizon: r.Horizon(time.Now()), source: source, parts: r.Sources[source],
		columns: columns, key: pick(columns, keyPositions(r.Schema)), scanner: segments.Scanner{Context: ctx},
	}
}

// load moves on until there is a live row, or none is left.
func (c *cursor) load() error {
	for len(c.live) == 0 && len(c.parts) > 0 {
		part, group := c.parts[0], c.group
		if c.group++; c.group == part.Groups() {
			c.parts, c.group = c.parts[1:], 0
		}
		lo, hi := part.GroupRows(group)
		c.first, c.end = c.end, c.end+uint32(hi-lo)
		c.buffer = part.AppendLive(c.buffer[:0], group)
		c.live = c.buffer
		if err := c.dropExpired(part, group); err != nil {
			return err
		}
		if len(c.live) > 0 {
			return readGroup(&c.scanner, c.schema, part, group, c.columns)
		}
	}
	return nil
}

// dropExpired reads no chunk where statistics tell. A row without a time never expires.
func (c *cursor) dropExpired(part store.Part, group int) error {
	if earliest, _, ok := part.TimeRange(); len(c.live) == 0 || c.horizon == math.MinInt64 || ok && earliest >= c.horizon {
		return nil
	}
	column := c.schema.Column(c.schema.TimeColumn)
	stats, err := part.Stats(column)
	if err != nil {
		return err
	}
	if stats != nil && stats.Nulls[group] == 0 && stats.Max.Ints[group] < c.horizon {
		c.live = nil
		return nil
	}
	var chunk, flat vec.Vector
	if err := part.Read(&c.scanner, column, group, &chunk); err != nil {
		return err
	}
	times := chunk.Flatten(&flat)
	c.live = slices.DeleteFunc(c.live, func(row uint32) bool { return times.Ints[row] < c.horizon && !times.IsNull(int(row)) })
	return nil
}

func readGroup(sc *segments.Scanner, schema *catalog.Table, p store.Part, group int, dst []*vec.Vector) error {
	for i, column := range schema.Columns {
		if err := p.Read(sc, column, group, dst[i]); err != nil {
			return err
		}
	}
	return nil
}
