package lake

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/lake/bucket"
)

const (
	ledgerFolder = "tables"
	// saveEvery bounds the work that a crash repeats.
	saveEvery = time.Second
)

// ledger records what a folder of the lake holds of this node, and what the
// table's parts hold. Publishing removes the difference. An object is entered
// before it is changed, as one of unknown content, and leaves after it is deleted.
type ledger struct {
	Node    string                      `json:"node"`
	Table   catalog.TableID             `json:"table"` // that last had the name
	Objects map[day]objectRecord        `json:"objects"`
	Parts   map[store.RowID]*partRecord `json:"parts"` // by first row

	state   stateFolder
	folder  string
	changed bool
	saved   time.Time
}

// objectRecord describes an object. The zero value says that there may be one, with any content.
type objectRecord struct {
	digest
	Shape shape  `json:"shape"`
	Size  int64  `json:"size"`
	ETag  string `json:"etag"`
}

// partRecord spares a part that has not changed, and may be remote, from being read again.
type partRecord struct {
	extent
	Shape shape          `json:"shape"`
	Days  map[day]digest `json:"days"`
}

func loadLedger(state stateFolder, folder, node string) (*ledger, error) {
	g := new(ledger)
	if err := state.load(folder, g); err != nil {
		return nil, err
	}
	if g.Node != node {
		g = &ledger{Node: node, Objects: map[day]objectRecord{}, Parts: map[store.RowID]*partRecord{}}
	}
	g.state, g.folder = state, folder
	return g, nil
}

func (g *ledger) key(d day) string { return objectKey(g.folder, d, g.Node) }

func (g *ledger) set(d day, record objectRecord) { g.Objects[d], g.changed = record, true }

// doubt durably marks objects that are about to change.
func (g *ledger) doubt(days []day) error {
	for _, d := range days {
		g.set(d, objectRecord{})
	}
	return g.save()
}

func (g *ledger) save() error {
	if !g.changed {
		return nil
	}
	err := g.state.save(g.folder, g)
	g.changed, g.saved = err != nil, time.Now()
	return err
}

func (g *ledger) saveIfDue() error {
	if time.Since(g.saved) < saveEvery {
		return nil
	}
	return g.save()
}

// survey returns the digest of each day of a table, which may be nil. It reads the parts that have changed.
func (g *ledger) survey(ctx context.Context, t *store.Table) (map[day]digest, error) {
	days := map[day]digest{}
	if t == nil {
		return days, nil
	}
	g.Table = t.Schema.ID
	if err := g.record(ctx, t.Schema, t.Parts); err != nil {
		return nil, err
	}
	present := map[store.RowID]bool{}
	for _, part := range t.Parts {
		present[part.FirstID()] = true
		for d, rows := range g.Parts[part.FirstID()].Days {
			days[d] = days[d].plus(rows)
		}
	}
	maps.DeleteFunc(g.Parts, func(id store.RowID, _ *partRecord) bool { return !present[id] })
	return days, nil
}

// record brings the records of some parts up to date.
func (g *ledger) record(ctx context.Context, schema *catalog.Table, parts []store.Part) error {
	reader, shapes := newGroupReader(ctx, schema), remember(valueShape, schema)
	for _, part := range parts {
		record, e := g.Parts[part.FirstID()], extentOf(part)
		if record != nil && record.extent == e && record.Shape == shapes(record.Shape.LastColumn) {
			continue
		}
		digests, err := digestPart(ctx, reader, part)
		if err != nil {
			return err
		}
		g.Parts[part.FirstID()], g.changed = &partRecord{e, shapes(schema.LastColumn), digests}, true
	}
	return nil
}

// remember computes each of a schema's shapes once.
func remember(of func(*catalog.Table, catalog.ColumnID) shape, schema *catalog.Table) func(last catalog.ColumnID) shape {
	known := map[catalog.ColumnID]shape{}
	return func(last catalog.ColumnID) shape {
		if _, ok := known[last]; !ok {
			known[last] = of(schema, last)
		}
		return known[last]
	}
}

// differences returns, ascending, the days whose objects must be written, and those whose must go.
func (g *ledger) differences(t *store.Table, days map[day]digest) (outdated, surplus []day) {
	if t != nil {
		shapes := remember(objectShape, t.Schema)
		outdated = slices.DeleteFunc(slices.Sorted(maps.Keys(days)), func(d day) bool {
			record := g.Objects[d]
			return record.digest == days[d] && record.Shape == shapes(record.Shape.LastColumn)
		})
	}
	return outdated, slices.DeleteFunc(slices.Sorted(maps.Keys(g.Objects)), func(d day) bool { return days[d].Rows > 0 })
}

// audit marks the objects that are missing from the lake, or have been changed there.
func (g *ledger) audit(ctx context.Context, b bucket.Bucket) error {
	unseen := map[string]day{}
	for d := range g.Objects {
		unseen[g.key(d)] = d
	}
	if len(unseen) == 0 {
		return nil
	}
	err := b.List(ctx, g.folder+"/", func(o bucket.Object) error {
		if d, ok := unseen[o.Key]; ok && o.Size == g.Objects[d].Size && o.ETag == g.Objects[d].ETag {
			delete(unseen, o.Key)
		}
		return nil
	})
	if err != nil {
		return unavailable(err)
	}
	return g.doubt(slices.Collect(maps.Values(unseen)))
}
