package records

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// maxCulprits bounds how often a table's rows are read again without one that has failed them all.
const maxCulprits = 16

// Built is what a Set comes to.
type Built struct {
	Writes   []store.Write
	Warnings []string
	batches  []*batch.Batch
}

// Release ends the life of the writes.
func (b *Built) Release() {
	for _, each := range b.batches {
		each.Release()
	}
	b.Writes, b.batches = nil, nil
}

// Build makes a write for each table, and gives the records that it leaves out their Cause.
func (s *Set) Build(schemas batch.Schemas, options batch.Options) (*Built, error) {
	options.SkipBadRows = true
	built := &Built{}
	for _, g := range s.groups {
		b := builder{Set: s, group: g, built: built, schemas: schemas, options: options}
		if err := b.build(); err != nil {
			built.Release()
			return nil, err
		}
	}
	return built, nil
}

// builder builds the write of one group.
type builder struct {
	*Set
	group   *group
	built   *Built
	schemas batch.Schemas
	options batch.Options
}

func (b *builder) build() error {
	g := b.group
	for culprits := 0; len(g.rows) > 0; culprits++ {
		err := b.tryTimes()
		if err == nil {
			return nil
		}
		cause := fault.From(err)
		if cause.Code.Class != fault.Invalid {
			return err
		}
		if cause.Line == 0 || culprits == maxCulprits {
			for _, r := range g.rows {
				b.blame(r, cause)
			}
			return nil
		}
		b.blame(g.rows[cause.Line-1], cause)
		g.remove(cause.Line - 1)
	}
	return nil
}

// tryTimes takes the time from the first of TimeKeys that the rows have, then
// from any key that reads as one, and then from the clock.
func (b *builder) tryTimes() error {
	options := b.options
	for _, key := range b.TimeKeys {
		if !bytes.Contains(b.group.lines, []byte(`"`+key+`"`)) {
			continue
		}
		options.TimeKeys = []string{key}
		if err := b.try(options); !fault.UnknownColumn.Is(err) && !fault.InvalidParameter.Is(err) {
			return err
		}
	}
	options.TimeKeys = nil
	if err := b.try(options); !fault.InvalidTime.Is(err) {
		return err
	}
	options.NoTime = true
	return b.try(options)
}

func (b *builder) try(options batch.Options) error {
	g := b.group
	rows := batch.New(b.schemas, g.lines, options)
	writes, err := rows.Build(func() error {
		t, err := rows.Table(g.table)
		if err != nil {
			return err
		}
		if len(b.TextColumns) > 0 && !t.Strict() {
			for _, name := range slices.Concat(options.TimeKeys, b.TextColumns) {
				t.Field([]byte(name), vec.Text)
			}
		}
		return jsonrows.ParseLines(rows, t, g.lines)
	})
	if err != nil {
		rows.Release()
		return err
	}
	for _, rejection := range rows.Rejections() {
		at, _ := slices.BinarySearchFunc(g.rows, rejection.Start, func(r row, start int) int { return cmp.Compare(r.start, start) })
		b.blame(g.rows[at], rejection.Cause)
	}
	b.built.Writes, b.built.batches = append(b.built.Writes, writes...), append(b.built.batches, rows)
	b.built.Warnings = append(b.built.Warnings, rows.Warnings()...)
	return nil
}

// blame leaves out the line and the hint, which speak of text and parameters that the shipper does not have.
func (b *builder) blame(r row, cause *fault.Error) {
	b.Records[r.record].Cause = cause.Code.Errorf("%s", cause.Message)
}

func (g *group) remove(at int) {
	start := g.rows[at].start
	size := bytes.IndexByte(g.lines[start:], '\n') + 1
	g.lines, g.rows = slices.Delete(g.lines, start, start+size), slices.Delete(g.rows, at, at+1)
	for i := at; i < len(g.rows); i++ {
		g.rows[i].start -= size
	}
}
