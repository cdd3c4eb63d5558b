package logictest

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
)

// value is nil, a bool, an int64, a float64, a string, an instant or a *big.Int.
type value any

// instant is a time in whole seconds.
type instant int64

type row []value

// compareValues orders values of one type, with NaN and then NULL last.
func compareValues(a, b value) int {
	if a == nil || b == nil {
		return compareBools(a == nil, b == nil)
	}
	switch a := a.(type) {
	case bool:
		return compareBools(a, b.(bool))
	case int64:
		return cmp.Compare(a, b.(int64))
	case instant:
		return cmp.Compare(a, b.(instant))
	case float64:
		return cmp.Compare(-b.(float64), -a) // cmp puts NaN first
	case *big.Int:
		return a.Cmp(b.(*big.Int))
	}
	return cmp.Compare(a.(string), b.(string))
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func compareRows(a, b row) int { return slices.CompareFunc(a, b, compareValues) }

func sqlOf(v value) string {
	switch v := v.(type) {
	case nil:
		return "NULL"
	case string:
		return "'" + v + "'"
	case instant:
		return "'" + time.Unix(int64(v), 0).UTC().Format(time.RFC3339) + "'::timestamptz"
	case float64:
		return "'" + strings.Replace(fmt.Sprint(v), "Inf", "Infinity", 1) + "'::float8"
	case int64:
		if v == math.MinInt64 {
			return fmt.Sprintf("'%d'::bigint", v)
		}
	}
	return fmt.Sprint(v)
}

func (r *result) rows() []row {
	rows := make([]row, r.Len)
	for i := range rows {
		for _, v := range r.Columns {
			rows[i] = append(rows[i], valueAt(v, i))
		}
	}
	return rows
}

func valueAt(v *vec.Vector, i int) value {
	switch kind := v.Type.Kind; {
	case v.IsNull(i):
		return nil
	case kind == vec.Bool:
		return v.Bools[i]
	case kind == vec.Int:
		return v.Ints[i]
	case kind == vec.Float:
		return v.Floats[i]
	case kind.IsTimestamp():
		return instant(v.Ints[i] / 1e9)
	case kind == vec.Numeric:
		x := big.NewInt(v.Wides[i].Hi)
		return x.Add(x.Lsh(x, 64), new(big.Int).SetUint64(v.Wides[i].Lo))
	}
	return string(v.BytesAt(i))
}

// term is an expression, as SQL and as its meaning.
type term struct {
	sql string
	of  func(row) value
}

// strict returns a term that is NULL where arg is. format has a %s for arg.
func strict(format string, arg term, f func(value) value) term {
	return term{strings.Replace(format, "%s", arg.sql, 1), func(r row) value {
		if v := arg.of(r); v != nil {
			return f(v)
		}
		return nil
	}}
}

// connect joins predicates by OR if decisive is true, and else by AND.
func connect(a, b term, decisive bool) term {
	word := map[bool]string{true: " OR ", false: " AND "}[decisive]
	return term{"(" + a.sql + word + b.sql + ")", func(r row) value {
		switch x, y := a.of(r), b.of(r); {
		case x == decisive || y == decisive:
			return decisive
		case x == nil || y == nil:
			return nil
		}
		return !decisive
	}}
}

func choose(cond, then, otherwise term) term {
	return term{"CASE WHEN " + cond.sql + " THEN " + then.sql + " ELSE " + otherwise.sql + " END", func(r row) value {
		if cond.of(r) == true {
			return then.of(r)
		}
		return otherwise.of(r)
	}}
}

func constant(v value) term { return term{sqlOf(v), func(row) value { return v }} }

func where(rows []row, cond term) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return cond.of(r) != true })
}

func evaluate(terms []term, r row) row {
	out := make(row, len(terms))
	for i, t := range terms {
		out[i] = t.of(r)
	}
	return out
}

func list(terms []term) string {
	parts := make([]string, len(terms))
	for i, t := range terms {
		parts[i] = t.sql
	}
	return strings.Join(parts, ", ")
}

// groupBy returns the rows of each value of the keys.
func groupBy(rows []row, keys []term) [][]row {
	var groups [][]row
	numbers := map[[maxKeys]value]int{}
	for _, r := range rows {
		var key [maxKeys]value
		for i, k := range keys {
			key[i] = k.of(r)
			if x, ok := key[i].(float64); ok && math.IsNaN(x) {
				key[i] = "NaN" // which, unlike NaN, equals itself
			}
		}
		if _, seen := numbers[key]; !seen {
			numbers[key], groups = len(groups), append(groups, nil)
		}
		groups[numbers[key]] = append(groups[numbers[key]], r)
	}
	return groups
}

const maxKeys = 3

// aggregate is an aggregate call, as SQL and as its meaning.
type aggregate struct {
	sql string
	of  func([]row) value
}

// fold returns an aggregate of the values of arg other than NULL.
func fold(format string, arg term, empty value, f func([]value) value) aggregate {
	return aggregate{fmt.Sprintf(format, arg.sql), func(rows []row) value {
		var values []value
		for _, r := range rows {
			if v := arg.of(r); v != nil {
				values = append(values, v)
			}
		}
		if len(values) == 0 {
			return empty
		}
		return f(values)
	}}
}

func countOf(values []value) value { return int64(len(values)) }

func countDistinct(values []value) value {
	slices.SortFunc(values, compareValues)
	return countOf(slices.CompactFunc(values, func(a, b value) bool { return compareValues(a, b) == 0 }))
}

func least(values []value) value    { return slices.MinFunc(values, compareValues) }
func greatest(values []value) value { return slices.MaxFunc(values, compareValues) }

func sumOf(values []value) value {
	floats, ints := 0.0, new(big.Int)
	for _, v := range values {
		if x, ok := v.(float64); ok {
			floats += x
		} else {
			ints.Add(ints, big.NewInt(v.(int64)))
		}
	}
	if _, ok := values[0].(float64); ok {
		return floats
	}
	return ints
}

// sortKey is one level of an ORDER BY.
type sortKey struct {
	term
	descending, nullsFirst bool
}

func orderSQL(keys []sortKey) string {
	parts := make([]string, len(keys))
	for i, k := range keys {
		parts[i] = k.sql + map[bool]string{true: " DESC"}[k.descending] + map[bool]string{true: " NULLS FIRST", false: " NULLS LAST"}[k.nullsFirst]
	}
	return strings.Join(parts, ", ")
}

func compareBy(keys []sortKey) func(a, b row) int {
	return func(a, b row) int {
		for _, k := range keys {
			x, y := k.of(a), k.of(b)
			c := compareValues(x, y)
			if null := x == nil || y == nil; null && k.nullsFirst || !null && k.descending {
				c = -c
			}
			if c != 0 {
				return c
			}
		}
		return 0
	}
}
