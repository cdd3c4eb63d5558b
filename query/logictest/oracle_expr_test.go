//go:build interop

package logictest

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// field is an expression, or the name of a column, and its kind.
type field struct{ sql, kind string }

func sqlList(fields []field) string {
	items := make([]string, len(fields))
	for i, f := range fields {
		items[i] = f.sql
	}
	return strings.Join(items, ", ")
}

// scope is what an expression may use.
type scope struct {
	local, outer []field
	// grouped has the columns that aggregates may use, if the query has groups.
	grouped []field
	// flat forbids subqueries.
	flat bool
}

// inner is the scope of a subquery.
func (s scope) inner() scope {
	columns := slices.DeleteFunc(slices.Concat(s.local, s.outer), func(f field) bool { return !columnName.MatchString(f.sql) })
	return scope{outer: columns}
}

// queryMaker writes queries that have only one right answer.
type queryMaker struct {
	rng        *rand.Rand
	references int // how many more tables the query may name
	depth      int // of expressions
	names      int
	named      []relation // by WITH
}

var (
	hole       = regexp.MustCompile(`<(A:|[.=])?[A-Za-z]+>|\{\d+}`)
	columnName = regexp.MustCompile(`^\w+\.\w+$`)
)

func (g *queryMaker) chance(percent int) bool { return g.rng.IntN(100) < percent }
func (g *queryMaker) kind() string            { return pick(g.rng, sortableKinds...) }
func (g *queryMaker) rule(name string) string { return pick(g.rng, grammar[name]...) }

func (g *queryMaker) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *queryMaker) literal(kind string) string { return g.fill(g.rule("="+kind), "", scope{}, 0) }

// word expands a rule that needs no scope.
func (g *queryMaker) word(rule string) string { return g.fill(g.rule(rule), "", scope{}, 0) }

// fill expands the holes of a template, in which T stands for a kind.
// <A:kind> is an expression that <A> repeats.
func (g *queryMaker) fill(template, t string, s scope, depth int) string {
	var repeated string
	return hole.ReplaceAllStringFunc(template, func(h string) string {
		name := strings.Replace(h[1:len(h)-1], "T", t, 1)
		if n, err := strconv.Atoi(name); err == nil {
			return strconv.Itoa(g.rng.IntN(n))
		}
		switch {
		case name == "A":
			return repeated
		case name[0] == 'A':
			repeated = g.typed(name[2:], s, depth)
			return repeated
		case name[0] == '.':
			return g.column(name[1:], s)
		case sqlTypes[name] != "":
			return g.expr(name, s, depth)
		}
		return g.fill(g.rule(name), t, s, depth)
	})
}

// column returns a column of the kind, or a constant if there is none.
func (g *queryMaker) column(kind string, s scope) string {
	from := s.local
	if len(s.outer) > 0 && (len(from) == 0 || g.chance(25)) {
		from = s.outer
	}
	fitting := slices.DeleteFunc(slices.Clone(from), func(f field) bool { return f.kind != kind })
	if len(fitting) == 0 {
		return g.literal(kind) + "::" + sqlTypes[kind]
	}
	return pick(g.rng, fitting...).sql
}

func (g *queryMaker) expr(kind string, s scope, depth int) string {
	switch {
	case s.grouped != nil && kind != "json" && g.chance(45):
		return g.aggregate(kind, s)
	case !s.flat && g.references > 0 && kind != "json" && g.chance(4):
		return g.scalarSubquery(kind, s)
	case !s.flat && g.references > 0 && kind == "bool" && g.chance(25):
		return g.quantified(s)
	case kind == "bool" && depth >= 0 && g.chance(80):
		return g.fill(g.rule(kind), g.kind(), s, depth-1)
	case depth > 0 && kind != "json" && g.chance(18):
		return g.fill(g.rule("any"), kind, s, depth-1)
	case depth > 0 && g.chance(45):
		return g.fill(g.rule(kind), g.kind(), s, depth-1)
	case g.chance(2):
		return "NULL::" + sqlTypes[kind]
	case g.chance(12):
		return g.literal(kind)
	}
	return g.column(kind, s)
}

var bareLiteral = regexp.MustCompile(`^('[^']*'|[-()\d.]+|true|false)$`)

// typed returns an expression that is not a bare literal, which would have no
// type of its own, and be a position or an error in ORDER BY and GROUP BY.
func (g *queryMaker) typed(kind string, s scope, depth int) string {
	sql := g.expr(kind, s, depth)
	if bareLiteral.MatchString(strings.ReplaceAll(sql, "- ", "-")) {
		return sql + "::" + sqlTypes[kind]
	}
	return sql
}

// term returns an expression of any kind, mostly of one that the scope has.
func (g *queryMaker) term(s scope) field {
	kind := g.kind()
	if len(s.local) > 0 && !slices.ContainsFunc(s.local, func(f field) bool { return f.kind == kind }) {
		if other := pick(g.rng, s.local...).kind; other != "json" {
			kind = other
		}
	}
	return field{g.typed(kind, s, g.rng.IntN(g.depth+1)), kind}
}

// call returns the template of a call from one of the families, and its T.
func (g *queryMaker) call(kind string, families ...string) (template, t string) {
	var specific, general []string
	for _, family := range families {
		specific = append(specific, grammar[family+" "+kind]...)
		general = append(general, grammar[family+" any"]...)
	}
	if len(specific) > 0 && (kind == "rough" || kind == "bool" || g.chance(70)) {
		return pick(g.rng, specific...), g.kind()
	}
	return pick(g.rng, general...), kind
}

// aggregate uses no outer column, which could make it the outer query's.
func (g *queryMaker) aggregate(kind string, s scope) string {
	template, t := g.call(kind, "fold", "fold", "group")
	template = strings.Replace(template, "@", "<filter>", 1)
	return g.fill(template, t, scope{local: s.grouped, flat: g.chance(90)}, g.rng.IntN(2))
}

// correlation returns a condition that mostly ties a subquery to the outer row.
func (g *queryMaker) correlation(s scope) string {
	if len(s.outer) == 0 || g.chance(30) {
		return g.condition(s)
	}
	return g.link(s.local, s.outer, s)
}

// condition returns one that is not so selective that most answers are empty.
func (g *queryMaker) condition(s scope) string {
	return g.fill(pick(g.rng, "<bool>", "<bool>", "<bool> OR <bool>", "<bool> IS NOT TRUE"), "", s, g.depth-1)
}

// link returns a condition between two sets of columns.
func (g *queryMaker) link(left, right []field, s scope) string {
	kind, op := pick(g.rng, "int", "int", "int", "text", g.kind()), "="
	if g.chance(20) {
		op = pick(g.rng, "<", ">=", "<>", "IS NOT DISTINCT FROM")
	}
	other := kind
	if kind == "int" && g.chance(15) {
		other = pick(g.rng, "float", "num", "wide", "big")
	}
	depth := g.rng.IntN(4) / 3
	sql := g.typed(kind, scope{local: left, flat: true}, depth) + " " + op + " " + g.typed(other, scope{local: right, flat: true}, depth)
	switch {
	case g.chance(12):
		return sql + " AND " + g.link(left, right, s)
	case g.chance(25):
		return sql + pick(g.rng, " AND ", " AND ", " OR ") + g.condition(s)
	}
	return sql
}

func (g *queryMaker) scalarSubquery(kind string, s scope) string {
	if g.chance(35) {
		return fmt.Sprintf("(%s ORDER BY 1 %s LIMIT 1%s)", g.body([]string{kind}, s.inner()), g.word("direction"), pick(g.rng, "", "", " OFFSET 1"))
	}
	if g.chance(20) {
		table, in := g.table(), s.inner()
		id := g.expr("int", scope{outer: in.outer, flat: true}, 1)
		in.local = table.columns
		return fmt.Sprintf("(SELECT %s FROM %s WHERE %s = %s)", g.typed(kind, in, 1), table.sql, table.columns[0].sql, id)
	}
	from, in := g.source(s.inner())
	in.local, in.grouped = nil, in.local
	return fmt.Sprintf("(SELECT %s %s%s)", g.aggregate(kind, in), from, g.having(in, 15))
}

func (g *queryMaker) quantified(s scope) string {
	kinds := []string{pick(g.rng, "int", g.kind())}
	if g.chance(35) {
		return fmt.Sprintf("(%s EXISTS (%s))", g.word("not"), g.query(kinds, s.inner()))
	}
	op := pick(g.rng, "IN", "IN", "NOT IN", "NOT IN", g.word("cmp")+" ANY", g.word("cmp")+" ALL")
	if strings.HasSuffix(op, "IN") && g.chance(20) {
		kinds = append(kinds, g.kind())
	}
	subquery, operands := g.query(kinds, s.inner()), make([]string, len(kinds))
	for i, kind := range kinds {
		operands[i] = g.typed(kind, s, 1)
	}
	return fmt.Sprintf("((%s) %s (%s))", strings.Join(operands, ", "), op, subquery)
}

// window returns a call whose value does not depend on the order of peers,
// unless it is over total, a window in which peers are alike.
func (g *queryMaker) window(kind string, s scope, total string) string {
	s.flat = g.chance(90)
	if total != "" && g.chance(50) {
		template, t := g.call(kind, "place", "fold")
		return g.complete(template, t, s, " OVER ("+total+g.frame("ROWS", "int")+")")
	}
	spec, key := g.partition(s), g.term(s)
	switch order := " ORDER BY " + key.sql + " " + g.word("direction"); {
	case grammar["offset "+key.kind] != nil && g.chance(50):
		spec += order + g.frame("RANGE", key.kind)
	case g.chance(75):
		spec += order + pick(g.rng, "", ", "+g.term(s).sql) + g.frame("GROUPS", "int")
	}
	template, t := g.call(kind, "fold", "rank", "rank")
	filter := ""
	if !strings.Contains(template, "()") {
		columns := slices.DeleteFunc(slices.Clone(s.local), func(f field) bool { return strings.HasPrefix(f.sql, "grouping(") })
		filter = g.fill(" <filter>", "", scope{local: columns, outer: s.outer, flat: true}, 1)
	}
	return g.complete(template, t, s, filter+" OVER ("+spec+")")
}

// complete fills a call's template, with clauses in the place of its @.
func (g *queryMaker) complete(template, t string, s scope, clauses string) string {
	call, rest, _ := strings.Cut(template, " @")
	return g.fill(call, t, s, 1) + clauses + rest
}

func (g *queryMaker) partition(s scope) string {
	if g.chance(35) {
		return ""
	}
	return "PARTITION BY " + sqlList(g.terms(s, 1+g.rng.IntN(5)/4))
}

func (g *queryMaker) frame(unit, kind string) string {
	if g.chance(30) {
		return ""
	}
	frame := g.rule("frame")
	for strings.Contains(frame, "#") {
		frame = strings.Replace(frame, "#", g.word("offset "+kind), 1)
	}
	return " " + unit + " " + frame + " " + g.word("exclusion")
}

func (g *queryMaker) terms(s scope, n int) []field {
	terms := make([]field, n)
	for i := range terms {
		terms[i] = g.term(s)
	}
	return terms
}
