package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

func (x *execution) insert(ctx context.Context, s *plan.Insert) error {
	w := x.newWriter(s.Table, s.Columns)
	w.strict, w.fresh = !s.Table.MergeSeries, true
	if s.OnConflict != nil && len(s.OnConflict.Keys) > 0 {
		w.strict = true
		return (&upsert{execution: x, Insert: s, inserts: w}).run(ctx)
	}
	err := x.query(ctx, s.Source, func(b vec.Batch) error {
		if err := x.affect(b, nil); err != nil {
			return err
		}
		return w.add(ctx, b, nil)
	})
	if err != nil {
		return err
	}
	return w.flushLast(ctx)
}

// upsertBytes of new rows are looked up together, since a search may read much of the table.
const upsertBytes = 8 << 20

// upsert is an INSERT with ON CONFLICT.
type upsert struct {
	*execution
	*plan.Insert
	inserts  *writer
	proposed rowBuffer    // of Source's columns
	replaced store.RowSet // by DO UPDATE
}

func (u *upsert) run(ctx context.Context) error {
	u.proposed.account.Budget = u.budget
	settle := func() error {
		if u.proposed.Len == 0 {
			return nil
		}
		defer u.proposed.reset()
		if u.OnConflict.Update == nil {
			return u.insertNew(ctx)
		}
		return u.insertOrUpdate(ctx)
	}
	err := u.query(ctx, u.Source, func(b vec.Batch) error {
		if err := u.proposed.add(b, nil); err != nil || u.proposed.bytes < upsertBytes {
			return err
		}
		return settle()
	})
	if err != nil {
		return err
	}
	return settle()
}

// values returns a column of the proposed rows.
func (u *upsert) values(c catalog.Column) *vec.Vector {
	if i := slices.IndexFunc(u.Columns, func(given catalog.Column) bool { return given.ID == c.ID }); i >= 0 {
		return u.proposed.Columns[i]
	}
	nulls := new(vec.Vector)
	nulls.SetNull(c.Type, u.proposed.Len)
	return nulls
}

func (u *upsert) find(ctx context.Context, table *store.Table, key []catalog.ColumnID) (store.Matches, error) {
	var keys []*vec.Vector
	for _, c := range u.Table.ColumnsOf(key) {
		keys = append(keys, u.values(c))
	}
	return table.Find(ctx, key, keys)
}

// insertNew stores the rows whose keys neither a stored row nor an accepted one has.
func (u *upsert) insertNew(ctx context.Context) error {
	type keyState struct {
		store.Matches
		taken []bool // the row's key, by that row or an earlier one
	}
	keys := make([]keyState, len(u.OnConflict.Keys))
	for i, key := range u.OnConflict.Keys {
		matches, err := u.find(ctx, u.inserts.current(), key)
		if err != nil {
			return err
		}
		keys[i] = keyState{matches, make([]bool, u.proposed.Len)}
	}
	accepted := []uint32{}
	for row := range u.proposed.Len {
		free := true
		for _, k := range keys {
			k.taken[row] = k.Stored[row] != store.NoRow || k.Earlier[row] >= 0 && k.taken[k.Earlier[row]]
			free = free && !k.taken[row]
		}
		if free {
			for _, k := range keys {
				k.taken[row] = true
			}
			accepted = append(accepted, uint32(row))
		}
	}
	if err := u.affect(u.proposed.Batch, accepted); err != nil {
		return err
	}
	return u.store(ctx, accepted)
}

func (u *upsert) store(ctx context.Context, rows []uint32) error {
	if err := u.inserts.add(ctx, u.proposed.Batch, rows); err != nil {
		return err
	}
	return u.inserts.flush(ctx)
}

var errAffectedTwice = fault.TooManyRows.Errorf("ON CONFLICT DO UPDATE cannot affect a row a second time").
	WithHint("give each key once")

// insertOrUpdate meets the rows that were stored when the statement began.
func (u *upsert) insertOrUpdate(ctx context.Context) error {
	table := u.view.table(u.Table)
	matches, err := u.find(ctx, table, u.OnConflict.Keys[0])
	if err != nil {
		return err
	}
	fresh, repeating := []uint32{}, []uint32{}
	for row, stored := range matches.Stored {
		switch {
		case stored != store.NoRow:
			repeating = append(repeating, uint32(row))
		case matches.Earlier[row] >= 0:
			return errAffectedTwice
		default:
			fresh = append(fresh, uint32(row))
		}
	}
	first, order := u.returned.Len, slices.Clone(fresh)
	if err := u.affect(u.proposed.Batch, fresh); err != nil {
		return err
	}
	if len(repeating) > 0 {
		updated, err := u.updateStored(ctx, table, matches.Stored, repeating)
		if err != nil {
			return err
		}
		order = append(order, updated...)
	}
	u.returned.sortFrom(first, order) // callers pair what is returned with what they sent
	return u.store(ctx, fresh)
}

// updateStored applies DO UPDATE to some proposed rows, and returns those that have replaced a row.
func (u *upsert) updateStored(ctx context.Context, table *store.Table, stored []store.RowID, rows []uint32) (updated []uint32, err error) {
	s, err := u.OnConflict.Update()
	if err != nil {
		return nil, err
	}
	outer, inner := u.view, *u.view
	if inner.input, err = u.pairs(ctx, table, stored, rows); err != nil {
		return nil, err
	}
	u.view = &inner
	defer func() { u.view = outer }()

	w := u.newWriter(u.Table, u.Table.Columns)
	defer w.rows.account.Release()
	w.fresh = s.SetsTime
	var scratch vec.Vector
	err = u.query(ctx, s.Source, func(b vec.Batch) error {
		for _, row := range b.Columns[0].Flatten(&scratch).Ints[:b.Len] {
			if !u.replaced.Add(stored[row]) {
				return errAffectedTwice
			}
			w.deletes.Add(stored[row])
			updated = append(updated, uint32(row))
		}
		return u.replace(ctx, w, b, nil)
	})
	if err != nil {
		return nil, err
	}
	return updated, w.flush(ctx)
}

// pairs fills the plan's Pairs.
func (u *upsert) pairs(ctx context.Context, table *store.Table, stored []store.RowID, rows []uint32) (*store.Table, error) {
	slices.SortFunc(rows, func(a, b uint32) int { return cmp.Compare(stored[a], stored[b]) })
	numbers, ids := vec.New(catalog.RowID.Type), make([]store.RowID, len(rows))
	for i, row := range rows {
		numbers.AppendInt(int64(row))
		ids[i] = stored[row]
	}
	var old, proposed []*vec.Vector
	for i, c := range u.Table.Columns {
		old, proposed = append(old, vec.New(c.Type)), append(proposed, vec.New(c.Type))
		if err := table.Fetch(ctx, old[i], c, ids); err != nil {
			return nil, err
		}
		proposed[i].AppendRows(u.values(c), rows)
	}
	return store.MemoryTable(u.OnConflict.Pairs, vec.Batch{Len: len(rows), Columns: slices.Concat([]*vec.Vector{numbers}, old, proposed)}), nil
}
