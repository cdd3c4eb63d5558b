//go:build interop

package logictest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generated is a query and how to compare its answers. Beside the kinds of
// sqlTypes, its last column may be "rough", a statistic, or "risky", which may fail.
type generated struct {
	sql              string
	kinds            []string
	ordered, mayFail bool
}

// relation is an item of FROM.
type relation struct {
	sql     string
	columns []field
	key     []field // columns in which only rows that are alike agree
}

func generate(rng *rand.Rand, references int) generated {
	g := &queryMaker{rng: rng, references: 1 + rng.IntN(references), depth: 1 + rng.IntN(3)}
	q := generated{kinds: g.kinds(1 + rng.IntN(3))}
	switch {
	case g.chance(4):
		// Both must compute the expression for just the rows that pass.
		table := g.table()
		s := scope{local: table.columns, flat: true}
		q.kinds, q.mayFail = []string{"int", "risky"}, true
		q.sql = g.fill("SELECT id, <risky> FROM "+table.sql+" WHERE <bool>", "", s, 1)
	case g.chance(6):
		q.kinds = append(q.kinds, "rough")
		q.sql = g.selection(q.kinds, scope{}, false)
	case g.chance(35):
		q.sql, q.ordered = g.with(scope{})+g.sorted(q.kinds, scope{}), true
	default:
		q.sql = g.query(q.kinds, scope{})
	}
	return q
}

func (g *queryMaker) kinds(n int) []string {
	kinds := make([]string, n)
	for i := range kinds {
		kinds[i] = g.kind()
	}
	return kinds
}

// query returns a query with columns c1, c2 and so on, of these kinds.
func (g *queryMaker) query(kinds []string, s scope) string {
	defer func(outside []relation) { g.named = outside }(g.named)
	with := g.with(s)
	if g.chance(18) {
		return with + g.sorted(kinds, s)
	}
	return with + g.body(kinds, s)
}

func (g *queryMaker) with(s scope) string {
	if g.references < 2 || !g.chance(12) {
		return ""
	}
	name, kinds := g.name("q"), append(g.kinds(g.rng.IntN(3)), "int")
	g.references--
	sql := fmt.Sprintf("WITH %s AS %s(%s) ", name, pick(g.rng, "", "", "MATERIALIZED "), g.query(kinds, s))
	if len(s.outer) == 0 && g.chance(15) {
		kinds = []string{"int", "int"}
		step := scope{local: numbered(name, kinds), flat: true}
		sql = fmt.Sprintf("WITH RECURSIVE %[1]s AS (SELECT id AS c1, 0::bigint AS c2 FROM t2 %[2]s SELECT (%[3]s)::bigint, c2 + 1 FROM %[1]s WHERE c2 < 2) ",
			name, pick(g.rng, "UNION", "UNION ALL"), g.expr("int", step, 2))
	}
	g.references++
	g.named = append(slices.Clip(g.named), relation{sql: name, columns: numbered("", kinds)})
	return sql
}

// numbered returns the columns of a query under an alias.
func numbered(alias string, kinds []string) []field {
	columns := make([]field, len(kinds))
	for i, kind := range kinds {
		columns[i] = field{strings.TrimPrefix(fmt.Sprint(alias, ".c", i+1), "."), kind}
	}
	return columns
}

// body returns a query without ORDER BY.
func (g *queryMaker) body(kinds []string, s scope) string {
	if g.references < 2 || !g.chance(15) {
		return g.selection(kinds, s, false)
	}
	g.references--
	left := g.query(kinds, s)
	g.references++
	op := pick(g.rng, "UNION", "UNION", "INTERSECT", "EXCEPT") + pick(g.rng, "", " ALL")
	return fmt.Sprintf("(%s) %s (%s)", left, op, g.query(kinds, s))
}

// sorted returns a query in which only rows that are alike tie.
func (g *queryMaker) sorted(kinds []string, s scope) string {
	var sql string
	if g.chance(50) {
		sql = g.selection(kinds, s, true)
	} else {
		sql = g.body(kinds, s) + " ORDER BY "
	}
	var keys []string
	for _, i := range g.rng.Perm(len(kinds)) {
		keys = append(keys, fmt.Sprint(i+1, " ", g.word("direction")))
	}
	limit := pick(g.rng, "", " LIMIT {9}", " LIMIT 1", " LIMIT 3", " LIMIT 2 OFFSET {3}", " OFFSET {3}")
	return sql + strings.Join(keys, ", ") + g.fill(limit, "", s, 0)
}

// selection returns a SELECT. If ordered, it ends in an unfinished ORDER BY.
func (g *queryMaker) selection(kinds []string, outer scope, ordered bool) string {
	from, s, key := g.keyedSource(outer)
	rough, windows := kinds[len(kinds)-1] == "rough", g.chance(20)
	if g.chance(30) || rough && !windows {
		grouping, above := g.grouping(s)
		from, s, key = from+grouping, above, above.local
	}
	total := ""
	if windows {
		flat := s
		flat.flat = true
		total = g.partition(flat) + " ORDER BY " + g.term(flat).sql + " " + g.word("direction")
		for _, f := range key {
			total += ", " + f.sql
		}
	}
	items := make([]string, len(kinds))
	for i, kind := range kinds {
		switch {
		case windows && (kind == "rough" || g.chance(60)):
			items[i] = g.window(kind, s, total)
		case kind == "rough":
			items[i] = g.aggregate(kind, s)
		case !ordered && grammar["rows "+kind] != nil && g.chance(4):
			items[i] = g.fill(g.rule("rows "+kind), "", s, 1)
		default:
			items[i] = g.typed(kind, s, g.rng.IntN(g.depth+1))
		}
		items[i] += fmt.Sprint(" AS c", i+1)
	}
	distinct, order := "", ""
	if ordered {
		s.flat = true
		first, second := g.term(s).sql, g.term(s).sql
		order = fmt.Sprintf(" ORDER BY %s %s, %s %s, ", first, g.word("direction"), second, g.word("direction"))
		distinct = pick(g.rng, "", "DISTINCT ON ("+first+") ")
	} else if !rough && g.chance(12) {
		distinct = "DISTINCT "
	}
	return "SELECT " + distinct + strings.Join(items, ", ") + " " + from + order
}

// grouping returns GROUP BY and HAVING, and the scope above them.
func (g *queryMaker) grouping(s scope) (string, scope) {
	if g.chance(12) {
		columns := slices.DeleteFunc(slices.Clone(s.local), func(f field) bool { return f.kind == "json" })
		a, b, c := pick(g.rng, columns...), pick(g.rng, columns...), pick(g.rng, columns...)
		s = scope{local: []field{a, b, c, {"grouping(" + sqlList([]field{a, b, c}) + ")", "int"}}, outer: s.outer, grouped: s.local}
		sets := pick(g.rng, "ROLLUP (%s, %s, %s)", "%s, CUBE (%s, %s)", "GROUPING SETS ((%s, %s), (%s), ())", "DISTINCT ROLLUP (%s, %s), ROLLUP (%s)")
		return " GROUP BY " + fmt.Sprintf(sets, a.sql, b.sql, c.sql) + g.having(s, 25), s
	}
	keys := g.terms(scope{local: s.local, flat: true}, pick(g.rng, 0, 1, 1, 1, 2, 2, 3))
	for i, key := range keys {
		if key.kind == "bool" {
			keys[i].sql += "::boolean" // or else PostgreSQL merges a key's OR with one around it, and loses the key
		}
	}
	s = scope{local: keys, outer: s.outer, grouped: s.local}
	if len(keys) == 0 {
		return pick(g.rng, " GROUP BY ()"+g.having(s, 25), " HAVING count(*) >= 0"), s
	}
	return " GROUP BY " + sqlList(keys) + g.having(s, 25), s
}

func (g *queryMaker) having(s scope, percent int) string {
	if !g.chance(percent) {
		return ""
	}
	return " HAVING " + g.condition(s)
}

// source returns FROM and WHERE, and their scope.
func (g *queryMaker) source(outer scope) (string, scope) {
	sql, s, _ := g.keyedSource(outer)
	return sql, s
}

func (g *queryMaker) keyedSource(s scope) (sql string, _ scope, key []field) {
	from := g.joined(s)
	s.local, sql = from.columns, "FROM "+from.sql
	if g.chance(40) || len(s.outer) > 0 && g.chance(70) {
		sql += " WHERE " + g.correlation(s)
	}
	return sql, s, from.key
}

func (g *queryMaker) joined(s scope) relation {
	left := g.item(s, "")
	for g.references > 0 && g.chance(45) {
		left = g.join(left, s)
	}
	return left
}

func (g *queryMaker) join(left relation, s scope) relation {
	kind := pick(g.rng, "JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN", "CROSS JOIN")
	var right relation
	lateral := kind != "RIGHT JOIN" && kind != "FULL JOIN" && g.chance(25)
	switch {
	case lateral:
		right = g.item(scope{outer: slices.Concat(left.columns, s.outer)}, "LATERAL ")
	case g.references > 1 && g.chance(20):
		right = g.join(g.item(s, ""), s)
		right.sql = "(" + right.sql + ")"
	default:
		right = g.item(s, "")
	}
	both := relation{left.sql + " " + kind + " " + right.sql, slices.Concat(left.columns, right.columns), slices.Concat(left.key, right.key)}
	s.local, s.flat = both.columns, g.chance(85)
	switch {
	case kind == "CROSS JOIN":
	case len(left.key) == 1 && len(right.key) == 1 && len(both.columns) == 2*len(storedColumns) && g.chance(20):
		shared, alias := storedColumns[g.rng.IntN(len(storedColumns)-1)], g.name("u")
		both.sql += " USING (" + shared.sql + ") AS " + alias
		both.columns = append(both.columns, field{alias + "." + shared.sql, shared.kind})
	case lateral && g.chance(60):
		both.sql += " ON true"
	case kind == "FULL JOIN":
		// PostgreSQL needs an equality, and a subquery here may read only one side.
		if !s.flat {
			s = scope{local: pick(g.rng, left, right).columns}
		}
		both.sql += fmt.Sprintf(" ON %s = %s%s", g.column("int", scope{local: left.columns}), g.column("int", scope{local: right.columns}),
			pick(g.rng, "", " AND "+g.expr("bool", s, 1)))
	default:
		both.sql += " ON " + g.link(left.columns, right.columns, s)
	}
	return both
}

func (g *queryMaker) table() relation {
	g.references--
	alias := g.name("a")
	r := relation{sql: pick(g.rng, "t0", "t0", "t0", "t0", "t0", "t0", "t1", "t1", "t1", "t1", "t2") + " " + alias}
	for _, c := range storedColumns {
		r.columns = append(r.columns, field{alias + "." + c.sql, c.kind})
	}
	r.key = r.columns[:1:1]
	return r
}

// item returns a table or what can stand for one.
func (g *queryMaker) item(s scope, lateral string) relation {
	alias, kinds := g.name("s"), append(g.kinds(g.rng.IntN(4)), "int")
	flat := scope{outer: s.outer, flat: true}
	var sql string
	switch {
	case len(g.named) > 0 && g.chance(60):
		g.references -= 2
		named := pick(g.rng, g.named...)
		sql, kinds = named.sql+" "+alias, nil
		for _, c := range named.columns {
			kinds = append(kinds, c.kind)
		}
	case g.chance(4) || lateral != "" && g.chance(15):
		g.references--
		kinds = []string{pick(g.rng, "int", "text"), "int"}
		sql = fmt.Sprintf("%s WITH ORDINALITY %s(c1, c2)", g.fill(g.rule("rows "+kinds[0]), "", flat, 1), alias)
	case g.chance(4):
		g.references--
		sql = fmt.Sprintf("%s(VALUES %s) %s(%s)", lateral, g.tuples(kinds, flat), alias, sqlList(numbered("", kinds)))
	case lateral != "" || g.chance(22):
		sql = fmt.Sprintf("%s(%s) %s", lateral, g.query(kinds, scope{outer: s.outer}), alias)
	default:
		return g.table()
	}
	columns := numbered(alias, kinds)
	return relation{sql, columns, columns}
}

func (g *queryMaker) tuples(kinds []string, s scope) string {
	tuples := make([]string, 1+g.rng.IntN(3))
	for i := range tuples {
		cells := make([]string, len(kinds))
		for c, kind := range kinds {
			cells[c] = g.typed(kind, s, 1)
		}
		tuples[i] = "(" + strings.Join(cells, ", ") + ")"
	}
	return strings.Join(tuples, ", ")
}
