package scan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/segments"
)

// sieve returns the groups of a part in which a predicate may be true, by the
// part's indexes and filters. A predicate that they cannot serve has a nil sieve.
type sieve func(*segments.Scanner, store.Part) (segments.GroupSet, error)

func (s *Scan) newSieve(e plan.Expr) sieve {
	switch e := e.(type) {
	case *plan.And:
		return s.sieveOfAll(e.Args)
	case *plan.Or:
		return s.sieveOfAny(e.Args)
	case *plan.In:
		return s.sieveOfValues(e.Arg, e.List)
	case *plan.Call:
		if c, ok := plan.AsComparison(e); ok && c.Op == "=" {
			return s.sieveOfValues(c.Left, c.Value)
		} else if ok {
			return s.sieveOfRange(c.Left, []plan.Expr{e})
		}
		return s.sieveOfWords(e)
	}
	return nil
}

// sieveOfAll looks up all bounds on a column as one range.
func (s *Scan) sieveOfAll(conjuncts []plan.Expr) sieve {
	var sieves []sieve
	ranged := map[plan.ColumnID]bool{}
	for _, e := range conjuncts {
		ref, c := asBound(e)
		switch {
		case ref == nil:
			sieves = append(sieves, s.newSieve(e))
		case !ranged[ref.ID]:
			ranged[ref.ID], sieves = true, append(sieves, s.sieveOfRange(c.Left, conjuncts))
		}
	}
	if sieves = slices.DeleteFunc(sieves, func(next sieve) bool { return next == nil }); len(sieves) == 0 {
		return nil
	}
	return func(sc *segments.Scanner, p store.Part) (groups segments.GroupSet, err error) {
		for i := 0; i < len(sieves) && err == nil && !groups.IsEmpty(); i++ {
			var found segments.GroupSet
			found, err = sieves[i](sc, p)
			groups = groups.And(found)
		}
		return groups, err
	}
}

func (s *Scan) sieveOfAny(choices []plan.Expr) sieve {
	sieves := make([]sieve, len(choices))
	for i, e := range choices {
		if sieves[i] = s.newSieve(e); sieves[i] == nil {
			return nil
		}
	}
	return func(sc *segments.Scanner, p store.Part) (_ segments.GroupSet, err error) {
		groups := make(segments.GroupSet, p.Groups())
		for i := 0; i < len(sieves) && err == nil && groups != nil; i++ {
			var found segments.GroupSet
			found, err = sieves[i](sc, p)
			groups = groups.Or(found)
		}
		return groups, err
	}
}

// asBound returns the column that e bounds on one side, or nil.
func asBound(e plan.Expr) (*plan.ColumnRef, plan.Comparison) {
	c, ok := plan.AsComparison(e)
	if !ok || c.Op == "=" || c.Op == "<>" {
		return nil, c
	}
	ref, _ := c.Left.(*plan.ColumnRef)
	return ref, c
}

func (s *Scan) sieveOfRange(column plan.Expr, conjuncts []plan.Expr) sieve {
	var lo, hi *vec.Vector
	of, _ := column.(*plan.ColumnRef)
	for _, e := range conjuncts {
		switch ref, c := asBound(e); {
		case ref == nil || of == nil || ref.ID != of.ID:
		case c.Op[0] == '>' && (lo == nil || vec.Compare(c.Value, 0, lo, 0) > 0):
			lo = c.Value
		case c.Op[0] == '<' && (hi == nil || vec.Compare(c.Value, 0, hi, 0) < 0):
			hi = c.Value
		}
	}
	if lo == nil && hi == nil {
		return nil
	}
	return s.lookUp(column, false, func(stripe *segments.Stripe, sc *segments.Scanner, id catalog.ColumnID) (segments.GroupSet, error) {
		return stripe.GroupsBetween(sc, id, lo, hi)
	})
}

func (s *Scan) sieveOfValues(column plan.Expr, values *vec.Vector) sieve {
	return s.lookUp(column, true, func(stripe *segments.Stripe, sc *segments.Scanner, id catalog.ColumnID) (segments.GroupSet, error) {
		return stripe.GroupsWithAny(sc, id, values)
	})
}

func (s *Scan) sieveOfWords(call *plan.Call) sieve {
	if len(call.Args) != 2 {
		return nil
	}
	pattern, ok := call.Args[1].(*plan.Const)
	if !ok || pattern.IsNull() || pattern.Type().Kind != vec.Text {
		return nil
	}
	words := fn.RequiredWords(call.Name, pattern.Value.BytesAt(0))
	if len(words) == 0 {
		return nil
	}
	return s.lookUp(call.Args[0], true, func(stripe *segments.Stripe, sc *segments.Scanner, id catalog.ColumnID) (segments.GroupSet, error) {
		return stripe.GroupsWithWords(sc, id, words)
	})
}

// lookUp returns a sieve if e is a column with an index, or else a text column and its filter serves.
func (s *Scan) lookUp(e plan.Expr, filterServes bool, find func(*segments.Stripe, *segments.Scanner, catalog.ColumnID) (segments.GroupSet, error)) sieve {
	ref, ok := e.(*plan.ColumnRef)
	if !ok {
		return nil
	}
	column, schema := s.spec.Columns[plan.IndexOf(s.input, ref.ID)].Source, s.spec.Table.Schema
	indexed := slices.ContainsFunc(schema.Indexes, func(i catalog.Index) bool { return slices.Contains(i.Columns, column.ID) })
	if !indexed && (!filterServes || column.Type.Kind != vec.Text) {
		return nil
	}
	return func(sc *segments.Scanner, p store.Part) (segments.GroupSet, error) {
		if stripe := store.Postings(p, column); stripe != nil {
			return find(stripe, sc, column.ID)
		}
		return nil, nil
	}
}
