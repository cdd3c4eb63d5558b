package agg

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func resolveStringAgg(c call) (*Func, error) {
	t := c.typeOf(0, c.typeOf(1, vec.Text).Kind)
	if t.Kind != vec.Text && t.Kind != vec.Bytea || c.typeOf(1, t.Kind) != t {
		return nil, nil
	}
	return concatenation(c, []vec.Type{t, t}, logged{result: t, finish: joinStrings}), nil
}

func resolveArrayAgg(c call) (*Func, error) {
	t := c.typeOf(0, vec.Text)
	if t.Kind == vec.Array {
		return nil, fault.Unsupported.Errorf("array_agg of arrays is not supported: arrays have one dimension")
	}
	return concatenation(c, []vec.Type{t}, logged{result: vec.ArrayOf(t), keepNulls: true, finish: joinElements}), nil
}

// concatenation returns a function that joins its rows in some order. With
// DISTINCT, as in PostgreSQL, the arguments settle what ORDER BY leaves open.
func concatenation(c call, args []vec.Type, l logged) *Func {
	ordered := func(types []vec.Type, order []Order) States {
		l := l
		for i, key := range order {
			l.sortBy = append(l.sortBy, sortKey{len(args) + i, key.Descending, key.NullsFirst})
		}
		if c.distinct {
			for i := range args {
				l.sortBy = append(l.sortBy, sortKey{column: i})
			}
		}
		return l.newStates(types)
	}
	return &Func{
		Args: args, Result: l.result, OrderSensitive: !c.distinct,
		ordered: ordered, newStates: func() States { return ordered(args, nil) },
	}
}

// joinStrings puts each row's delimiter before its value, except for the first.
func joinStrings(out *vec.Vector, columns []*vec.Vector, rows []uint32) error {
	for i, row := range rows {
		if i > 0 {
			out.Bytes = append(out.Bytes, columns[1].BytesAt(int(row))...)
		}
		out.Bytes = append(out.Bytes, columns[0].BytesAt(int(row))...)
	}
	out.EndBytes()
	return nil
}

func joinElements(out *vec.Vector, columns []*vec.Vector, rows []uint32) error {
	for _, row := range rows {
		out.Bytes = vec.AppendElement(out.Bytes, columns[0], int(row))
	}
	out.EndBytes()
	return nil
}
