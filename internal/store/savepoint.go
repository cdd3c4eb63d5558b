package store

import (
	"context"
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
)

// Frozen returns the transaction's tables as they are, whatever it writes
// later. They last as long as the transaction, and need no Release.
func (x *Txn) Frozen() *Snapshot {
	versions := x.versions
	if x.Changed() {
		versions = maps.Clone(versions)
	}
	return &Snapshot{store: x.store, versions: versions}
}

// Savepoint is a state of a transaction.
type Savepoint struct {
	versions map[tableName]*version
	base     map[catalog.TableID]*version
	emptied  map[catalog.TableID]bool
	moves    int
}

// Savepoint returns the present state.
func (x *Txn) Savepoint() Savepoint {
	return Savepoint{x.Frozen().versions, maps.Clone(x.base), maps.Clone(x.emptied), len(x.ownMoves)}
}

// RollBack returns to a savepoint, also after an error. Exclusions stay.
func (x *Txn) RollBack(to Savepoint) {
	x.versions, x.base, x.emptied = maps.Clone(to.versions), maps.Clone(to.base), maps.Clone(to.emptied)
	x.ownMoves = x.ownMoves[:to.moves]
	for _, v := range x.versions {
		if h := v.ownHead(true); h != nil {
			h.abandon()
		}
	}
}

// Certify makes it a conflict if others have written to one of these tables
// since the snapshot, and keeps them out until the transaction ends. A
// transaction that certifies all it has read is serializable at its commit.
func (x *Txn) Certify(ctx context.Context, tables map[catalog.TableID]bool) error {
	// Those who certify at the same time exclude in the same order.
	for _, name := range slices.SortedFunc(maps.Keys(x.first), tableName.compare) {
		read := x.first[name]
		if !tables[read.schema.ID] {
			continue
		}
		tip, err := x.exclude(ctx, read.schema)
		if err != nil {
			return err
		}
		if tip.commits != read.commits {
			return conflict(read.schema, "changed what this transaction has read")
		}
	}
	return nil
}
