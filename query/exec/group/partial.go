package group

import (
	"context"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// PartialTypes returns the columns in which Export writes unfinished groups:
// the keys, and for each aggregate a bytea with its encoded state, or NULL.
// A DISTINCT aggregate has its arguments after that, and instead of a state
// an empty string in each row that holds arguments. Keys may repeat.
func PartialTypes(keys []vec.Type, funcs []*agg.Func) []vec.Type {
	types := append([]vec.Type(nil), keys...)
	for _, f := range funcs {
		if types = append(types, vec.Bytea.Type()); f.Distinct {
			types = append(types, f.Args...)
		}
	}
	return types
}

// stateColumns returns the place of each aggregate's bytea among the PartialTypes.
func (t *Table) stateColumns() []int {
	columns := make([]int, len(t.funcs))
	for i := range t.funcs {
		columns[i] = len(PartialTypes(t.types, t.funcs[:i]))
	}
	return columns
}

// Export is like Finish, but emits rows of the PartialTypes, in any form, for Import.
func Export(ctx context.Context, tables []*Table, emit func(worker int, b vec.Batch) error) error {
	defer release(tables)
	first := tables[0]
	types, places, keys := PartialTypes(first.types, first.funcs), first.stateColumns(), len(first.types)
	outputs := newOutputs(len(tables), len(types))
	blank := func(worker, n int) []*vec.Vector {
		for i, v := range outputs[worker] {
			v.SetNull(types[i], n)
		}
		return append([]*vec.Vector(nil), outputs[worker]...)
	}
	present := vec.New(vec.Bytea.Type())
	present.AppendBytes(nil)
	for i, f := range first.funcs {
		if !f.Distinct {
			continue
		}
		err := mergeDistinct(ctx, tables, i, func(worker int, b vec.Batch) error {
			columns := blank(worker, b.Len)
			columns[places[i]].SetConstant(present, b.Len)
			copy(columns, b.Columns[:keys])
			copy(columns[places[i]+1:], b.Columns[keys:])
			return emit(worker, vec.Batch{Len: b.Len, Columns: columns})
		})
		if err != nil {
			return err
		}
	}
	return mergeGroups(ctx, tables, func(worker int, p piece) error {
		columns := blank(worker, len(p.numbers))
		p.keys.Values(columns[:keys], p.numbers)
		for i, f := range first.funcs {
			if f.Distinct {
				continue
			}
			if err := p.encode(columns[places[i]], i); err != nil {
				return err
			}
		}
		return emit(worker, vec.Batch{Len: len(p.numbers), Columns: columns})
	})
}

func (p piece) encode(out *vec.Vector, call int) error {
	out.Reset(vec.Bytea.Type())
	for i := range p.numbers {
		out.Bytes = p.states[call].Encode(out.Bytes, uint32(p.first+i))
		out.EndBytes()
	}
	if len(out.Bytes) > maxStringBytes {
		return fault.LimitExceeded.Errorf("the states of an aggregate take more than 2 GiB")
	}
	return nil
}

// Import merges rows that were exported from a table like t.
func (t *Table) Import(b vec.Batch) error {
	keys := b.Columns[:len(t.types)]
	groups, err := t.groups.keys.Insert(nil, keys, b.Len, nil)
	if err != nil {
		return err
	}
	t.groups.grow()
	for i, place := range t.stateColumns() {
		var present []uint32
		for row, group := range groups {
			switch v, at := b.Columns[place].At(row); {
			case v.IsNull(at):
			case t.distinct[i] != nil:
				present = append(present, uint32(row))
			default:
				if err := t.groups.states[i].MergeEncoded(group, v.BytesAt(at)); err != nil {
					return err
				}
			}
		}
		if present == nil {
			continue
		}
		call := Call{Args: b.Columns[place+1:][:len(t.funcs[i].Args)]}
		if err := t.addDistinct(t.distinct[i], Input{Len: b.Len, Sel: present, Keys: keys}, call); err != nil {
			return err
		}
	}
	return t.groups.settle()
}
