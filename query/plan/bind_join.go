package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// maxRelations bounds the tables and subqueries that one FROM clause joins.
const maxRelations = 256

// newJoin returns a join that is lateral if right reads columns of left.
func (b *binder) newJoin(kind JoinKind, left, right Node) *Join {
	own := outputOf(left)
	b.spend(len(own))
	lateral := slices.ContainsFunc(b.freeColumns(right), func(c Column) bool { return own[c.ID] })
	return &Join{Kind: kind, Left: left, Right: right, lateral: lateral}
}

var joinKinds = map[string]JoinKind{"inner": InnerJoin, "cross": InnerJoin, "left": LeftJoin, "right": LeftJoin, "full": FullJoin}

func (b *binder) join(j *sql.Join, before scope) (Node, scope) {
	left, leftNames := b.fromItem(j.Left, before)
	right, rightNames := b.fromItem(j.Right, slices.Concat(before, leftNames))
	join := b.newJoin(joinKinds[j.Kind], left, right)
	if join.lateral && (j.Kind == "right" || j.Kind == "full") {
		panic(errorAt(j, fault.InvalidReference, "the right side of a %s JOIN cannot read the left side", strings.ToUpper(j.Kind)))
	}
	if j.Kind == "right" {
		join.Left, join.Right = right, left
	}
	var node Node = join
	names := leftNames.joinedWith(rightNames, j)
	switch {
	case j.On != nil:
		join.Residual = (&exprBinder{binder: b, scope: names, clause: "JOIN conditions"}).condition(j.On, "JOIN/ON")
	case j.Natural || j.Using != nil:
		node, names = b.using(join, j, leftNames, rightNames)
	}
	if j.Alias.Name.Name != "" {
		names = scope{(&relation{columns: names.columns()}).renamed(j.Alias)}
	}
	return node, names
}

// using joins on the columns of equal names, and shows each pair as one column, ahead of the others.
func (b *binder) using(join *Join, j *sql.Join, left, right scope) (Node, scope) {
	names := j.Using
	if j.Natural {
		names = commonNames(left.columns(), right.columns(), j.Pos)
	}
	p := passThrough(join, join.Output())
	merged, paired := &relation{}, columnSet{}
	var equalities []Expr
	for _, name := range names {
		l, r := usingColumn(left, name, "left"), usingColumn(right, name, "right")
		if paired[l.ID] {
			panic(errorAt(name, fault.DuplicateColumn, "column %q appears more than once in USING", name.Written))
		}
		paired[l.ID], paired[r.ID] = true, true
		pair := references([]Column{l, r})
		values := b.unifyBound(name, "JOIN/USING", slices.Clone(pair), nil)
		equalities = append(equalities, b.call(name, "=", pair))
		value := values[0]
		switch j.Kind {
		case "right":
			value = values[1]
		case "full":
			value = &Coalesce{Args: values}
		}
		c := b.computed(p, l.Name, value)
		c.Name = l.Name
		merged.columns = append(merged.columns, c)
	}
	join.Residual = conjunction(equalities)

	both, shared := slices.Concat(left, right), slices.Clone(merged.columns)
	merged.columns = append(merged.columns, slices.DeleteFunc(both.columns(), func(c Column) bool { return paired[c.ID] })...)
	out := scope{merged}
	for _, r := range both {
		member := *r
		member.qualifiedOnly = true
		out = append(out, &member)
	}
	if j.UsingAlias.Name != "" {
		out = out.joinedWith(scope{{name: j.UsingAlias.Name, columns: shared, qualifiedOnly: true}}, j.UsingAlias)
	}
	if len(p.Columns) == len(join.Output()) {
		return join, out
	}
	return p, out
}

func commonNames(left, right []Column, at sql.Pos) []sql.Ident {
	var names []sql.Ident
	for _, c := range left {
		if id := exactName(c.Name, at); len(matching(id, right, columnName)) > 0 {
			names = append(names, id)
		}
	}
	return names
}

func usingColumn(s scope, name sql.Ident, side string) Column {
	c, ok := findColumn(s.columns(), name)
	if !ok {
		err := errorAt(name, fault.UnknownColumn, "column %q of USING does not exist in the %s table", name.Written, side)
		panic(suggest(err, name.Name, mapped(s.columns(), columnName)))
	}
	return c
}

// joinedWith returns the relations of both scopes, whose names must differ.
func (s scope) joinedWith(other scope, at sql.Node) scope {
	if len(s)+len(other) > maxRelations {
		panic(errorAt(at, fault.TooComplex, "FROM can join at most %d tables", maxRelations))
	}
	for _, r := range other {
		clashes := func(earlier *relation) bool {
			return strings.EqualFold(earlier.name, r.name) && (earlier.namespace == r.namespace || earlier.namespace == "" || r.namespace == "")
		}
		if r.name != "" && slices.ContainsFunc(s, clashes) {
			panic(errorAt(at, fault.DuplicateAlias, "FROM has two tables called %q", r.name).WithHint("give one an alias"))
		}
	}
	return slices.Concat(s, other)
}
