package logictest

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var rounds = flag.Int("rounds", 1, "how many times over to draw the random tables and queries")

func TestRandomQueriesMatchModel(t *testing.T) {
	sortKeys := []string{"host, time", "host, zone, time", "time", "zone, i", "s, time", "f"}
	for round := range *rounds {
		for i, key := range sortKeys {
			checkRandomQueries(t, uint64(100*round+i), 70, func(rng *rand.Rand) *randomTable { return declaredTable(rng, key) })
		}
		checkRandomQueries(t, uint64(100*round+50), 70, func(rng *rand.Rand) *randomTable { return lineTable(rng, 200) })
		checkRandomQueries(t, uint64(100*round+51), 20, func(rng *rand.Rand) *randomTable { return lineTable(rng, 6000) })
	}
}

func checkRandomQueries(t *testing.T, seed uint64, queries int, newTable func(*rand.Rand) *randomTable) {
	t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
		t.Parallel()
		rng := rand.New(rand.NewPCG(seed, 0))
		g := generator{rng: rng, table: newTable(rng)}
		var databases []*database
		for _, p := range placements {
			db := openDatabase(t)
			g.table.load(db, p)
			databases = append(databases, db)
		}
		for range queries {
			q := g.query()
			for i, db := range databases {
				for setting := range settings {
					if problem := q.check(db, setting); problem != "" {
						t.Fatalf("%s\nin %s, after %s\n%s\n%s", q.sql, placements[i], settings[setting], g.table.create, problem)
					}
				}
			}
		}
	})
}

// randomQuery is a query with the answer that the model gives.
type randomQuery struct {
	sql     string
	want    []row // sorted, unless ordered
	ordered bool
}

func (q randomQuery) check(db *database, setting int) string {
	r, err := db.query(setting, q.sql)
	if err != nil {
		return err.Error()
	}
	got := r.rows()
	if !q.ordered {
		slices.SortFunc(got, compareRows)
	}
	for i := range min(len(got), len(q.want)) {
		if compareRows(got[i], q.want[i]) != 0 {
			return fmt.Sprintf("row %d of %d is %v; want %v, of %d", i, len(got), got[i], q.want[i], len(q.want))
		}
	}
	if len(got) != len(q.want) {
		return fmt.Sprintf("got %d rows, want %d", len(got), len(q.want))
	}
	return ""
}

type generator struct {
	rng   *rand.Rand
	table *randomTable
}

func (g generator) query() randomQuery {
	from, rows := " FROM t", g.table.rows
	if g.rng.IntN(4) > 0 {
		cond := g.predicate(2)
		for g.rng.IntN(3) == 0 {
			cond = connect(cond, g.predicate(1), false)
		}
		from, rows = from+" WHERE "+cond.sql, where(rows, cond)
	}
	q := pick(g.rng, g.selection, g.sorted, g.sorted, g.grouped, g.grouped, g.distinctOn, g.edges)(from, rows)
	if !q.ordered {
		slices.SortFunc(q.want, compareRows)
	}
	return q
}

func column(c int) term { return term{columnNames[c], func(r row) value { return r[c] }} }

// sample returns the value of a term in some row, other than NULL.
func (g generator) sample(t term) value {
	for {
		if v := t.of(pick(g.rng, g.table.rows...)); v != nil {
			return v
		}
	}
}

func (g generator) bucket() term {
	width := instant(pick(g.rng, 10, 60, 600, 3600, 86400))
	format := fmt.Sprintf("time_bucket('%d seconds', %%s)", width)
	if unit := map[instant]string{60: "minute", 3600: "hour"}[width]; unit != "" {
		format = "date_trunc('" + unit + "', %s)"
	}
	if g.rng.IntN(4) == 0 {
		format = fmt.Sprintf("floor(%s / %d)::float8", pick(g.rng, "extract(epoch FROM %s)", "date_part('epoch', %s)"), width)
		return strict(format, column(colTime), func(v value) value { return float64(v.(instant) / width) })
	}
	return strict(format, column(colTime), func(v value) value { return v.(instant) / width * width })
}

// operand returns a term that is not NULL in most rows.
func (g generator) operand() term {
	c := column(g.rng.IntN(columnCount))
	switch g.rng.IntN(12) {
	case 0:
		return g.bucket()
	case 1:
		return strict("(%s % 7)", column(pick(g.rng, colInt, colID)), func(v value) value { return v.(int64) % 7 })
	case 2:
		return strict("(%s || '!')", column(pick(g.rng, colHost, colText)), func(v value) value { return v.(string) + "!" })
	case 3:
		fallback := g.sample(c)
		return term{fmt.Sprintf("coalesce(%s, %s)", c.sql, sqlOf(fallback)), choose(isNull(c), constant(fallback), c).of}
	case 4:
		return choose(g.predicate(0), pick(g.rng, c, constant(g.sample(c))), choose(g.predicate(0), constant(g.sample(c)), c))
	case 5:
		nonZero := strict("%s <> 0", column(colInt), func(v value) value { return v != int64(0) })
		return choose(nonZero, strict("1000 / %s", column(colInt), func(v value) value { return 1000 / v.(int64) }), column(colID))
	}
	return c
}

func isNull(t term) term {
	return term{"(" + t.sql + " IS NULL)", func(r row) value { return t.of(r) == nil }}
}

func not(t term) term { return strict("(NOT %s)", t, func(v value) value { return !v.(bool) }) }

func (g generator) predicate(depth int) term {
	if depth > 0 && g.rng.IntN(2) == 0 {
		a, b := g.predicate(depth-1), g.predicate(depth-1)
		return pick(g.rng, connect(a, b, true), connect(a, b, false), not(a))
	}
	operand := column(g.rng.IntN(columnCount))
	if depth > 0 {
		operand = g.operand()
	}
	switch g.rng.IntN(10) {
	case 0:
		return pick(g.rng, isNull(operand), not(isNull(operand)), column(colBool))
	case 1, 2:
		return g.in(operand)
	case 3:
		part := pick(g.rng, "a", "1", "ng 2", "é")
		return strict("(%s LIKE '%"+part+"%')", column(pick(g.rng, colHost, colText)), func(v value) value { return strings.Contains(v.(string), part) })
	case 4:
		return connect(g.comparison(operand, ">="), g.comparison(operand, "<"), false)
	}
	return g.comparison(operand, pick(g.rng, "=", "<>", "<", "<=", ">", ">="))
}

func (g generator) comparison(operand term, op string) term {
	bound := g.sample(operand)
	return strict("(%s "+op+" "+sqlOf(bound)+")", operand, func(v value) value {
		return strings.Contains(op, [...]string{"<", "=", ">"}[compareValues(v, bound)+1])
	})
}

func (g generator) in(operand term) term {
	var items []term
	for range 1 + g.rng.IntN(12) {
		items = append(items, constant(g.sample(operand)))
	}
	var absent value = false
	if g.rng.IntN(5) == 0 {
		items, absent = append(items, constant(nil)), nil
	}
	return strict("(%s IN ("+list(items)+"))", operand, func(v value) value {
		if slices.ContainsFunc(items, func(item term) bool { return compareValues(v, item.of(nil)) == 0 }) {
			return true
		}
		return absent
	})
}

func (g generator) operands(least, most int) []term {
	terms := make([]term, least+g.rng.IntN(most-least+1))
	for i := range terms {
		terms[i] = g.operand()
	}
	return terms
}

func (g generator) order(terms ...term) []sortKey {
	keys := make([]sortKey, len(terms))
	for i, t := range terms {
		keys[i] = sortKey{t, g.rng.IntN(2) == 0, g.rng.IntN(2) == 0}
	}
	return keys
}

func projected(terms []term, rows []row) []row {
	out := make([]row, len(rows))
	for i, r := range rows {
		out[i] = evaluate(terms, r)
	}
	return out
}

func (g generator) selection(from string, rows []row) randomQuery {
	terms := []term{column(colID), g.operand(), g.predicate(2)}
	return randomQuery{sql: "SELECT " + list(terms) + from, want: projected(terms, rows)}
}

// aliased keeps ORDER BY from taking a result column for the table's.
func aliased(terms []term) []string {
	items := make([]string, len(terms))
	for i, t := range terms {
		items[i] = fmt.Sprint(t.sql, " AS c", i)
	}
	return items
}

// limited orders a query, whose rows the keys understand, and perhaps cuts it short.
func (g generator) limited(sql string, rows []row, keys []sortKey) randomQuery {
	rows = slices.SortedFunc(slices.Values(rows), compareBy(keys))
	sql += " ORDER BY " + orderSQL(keys)
	if g.rng.IntN(5) > 0 {
		count, offset := pick(g.rng, 1, 3, 10, 300), pick(g.rng, 0, 0, 2, 40)
		sql += fmt.Sprintf(" LIMIT %d OFFSET %d", count, offset)
		rows = rows[min(offset, len(rows)):min(offset+count, len(rows))]
	}
	return randomQuery{sql: sql, want: rows, ordered: true}
}

// sorted shows only the keys, unless they end with the id and so leave no ties.
func (g generator) sorted(from string, rows []row) randomQuery {
	terms := append([]term{pick(g.rng, column(colTime), g.operand(), g.operand())}, g.operands(0, 1)...)
	keys := g.order(terms...)
	if g.rng.IntN(2) == 0 {
		keys, terms = append(keys, g.order(column(colID))...), append(g.operands(1, 3), column(colID))
	}
	q := g.limited("SELECT "+strings.Join(aliased(terms), ", ")+from, rows, keys)
	q.want = projected(terms, q.want)
	return q
}

func (g generator) aggregate() aggregate {
	operand := g.operand()
	a := pick(g.rng,
		aggregate{"count(*)", func(rows []row) value { return int64(len(rows)) }},
		fold("count(%s)", operand, int64(0), countOf),
		fold("count(DISTINCT %s)", operand, int64(0), countDistinct),
		fold("sum(%s)", column(pick(g.rng, colInt, colFloat, colID)), nil, sumOf),
		fold("min(%s)", column(g.rng.IntN(colBool)), nil, least),
		fold("max(%s)", column(g.rng.IntN(colBool)), nil, greatest))
	if g.rng.IntN(8) > 0 {
		return a
	}
	cond := g.predicate(1)
	return aggregate{a.sql + " FILTER (WHERE " + cond.sql + ")", func(rows []row) value { return a.of(where(rows, cond)) }}
}

func (g generator) grouped(from string, rows []row) randomQuery {
	keys := slices.Concat(pick(g.rng, nil, []term{g.bucket()}, []term{column(colHost)}), g.operands(0, pick(g.rng, 0, 0, 2)))
	var calls []aggregate
	for range pick(g.rng, 1, 1, 3, 1-min(len(keys), 1)) {
		calls = append(calls, g.aggregate())
	}
	return g.groupQuery(from, rows, keys, calls)
}

func (g generator) groupQuery(from string, rows []row, keys []term, calls []aggregate) randomQuery {
	groups, columns := [][]row{rows}, slices.Clone(keys)
	if len(keys) > 0 {
		groups = groupBy(rows, keys)
	}
	var results []row
	for _, group := range groups {
		var r row
		if len(keys) > 0 {
			r = evaluate(keys, group[0])
		}
		for _, call := range calls {
			r = append(r, call.of(group))
		}
		results = append(results, r)
	}
	for _, call := range calls {
		columns = append(columns, term{sql: call.sql})
	}
	numbers := make([]term, len(columns))
	for i := range numbers {
		numbers[i] = term{fmt.Sprint(i + 1), func(r row) value { return r[i] }}
	}
	sql := "SELECT " + list(columns) + from
	if len(keys) > 0 {
		sql += " GROUP BY " + list(numbers[:len(keys)])
	}
	if g.rng.IntN(3) == 0 {
		return randomQuery{sql: sql, want: results}
	}
	if g.rng.IntN(3) == 0 {
		slices.Reverse(numbers)
	}
	return g.limited(sql, results, g.order(numbers...))
}

func (g generator) distinctOn(from string, rows []row) randomQuery {
	keys := pick(g.rng, []term{column(colHost)}, []term{column(colZone), column(colHost)}, g.operands(1, 1))
	within := g.order(pick(g.rng, column(colTime), column(colTime), g.operand()), column(colID))
	if g.table.create != "" && g.table.uniqueTimes && within[0].sql == "time" {
		within = within[:1]
	}
	var winners []row
	for _, group := range groupBy(rows, keys) {
		winners = append(winners, slices.MinFunc(group, compareBy(within)))
	}
	outer, terms := g.order(keys...), pick(g.rng, []term{column(colID)}, []term{column(colID), column(colText), column(colFloat)})
	slices.SortFunc(winners, compareBy(outer))
	sql := "SELECT DISTINCT ON (" + list(keys) + ") " + list(terms) + from + " ORDER BY " + orderSQL(slices.Concat(outer, within))
	return randomQuery{sql: sql, want: projected(terms, winners), ordered: true}
}

// edges asks for the first or the last row of each series.
func (g generator) edges(from string, rows []row) randomQuery {
	name, extreme := "first", fold("min(%s)", column(colTime), nil, least)
	if g.rng.IntN(2) == 0 {
		name, extreme = "last", fold("max(%s)", column(colTime), nil, greatest)
	}
	calls := []aggregate{extreme}
	if c := pick(g.rng, colID, colFloat, colText); g.table.uniqueTimes {
		calls = append(calls, aggregate{name + "(" + columnNames[c] + ", time)", func(rows []row) value {
			at := extreme.of(rows)
			if i := slices.IndexFunc(rows, func(r row) bool { return r[colTime] == at }); i >= 0 {
				return rows[i][c]
			}
			return nil
		}})
	}
	return g.groupQuery(from, rows, pick(g.rng, nil, []term{column(colHost)}, []term{column(colZone), column(colHost)}), calls)
}
