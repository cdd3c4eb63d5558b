package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// maxColumns bounds a select list, and the keys and aggregates of a query.
const maxColumns = 4096

// relation is a bound table or query, with the names that SQL sees.
type relation struct {
	namespace string // of a table without an alias
	name      string // may be empty
	node      Node
	columns   []Column // among node's output
	// untyped has the columns, by position, that are literals of no certain type.
	untyped map[int]Expr
	// scalar relations come from a function of one column, which also goes by their name.
	scalar bool
	// qualifiedOnly relations are joined with USING, and show their columns only after their name.
	qualifiedOnly bool
}

// scope is the relations of one FROM clause.
type scope []*relation

func (b *binder) newColumn(name string, t vec.Type) Column {
	b.lastColumn++
	return Column{ID: b.lastColumn, Name: name, Type: t}
}

// columnFor makes a column for e's value, and names it after e.
func (b *binder) columnFor(e Expr) Column { return b.newColumn(shorten(formatOperand(e)), e.Type()) }

// shorten keeps names that are made of other names from growing without bound.
func shorten(name string) string {
	const maxBytes = 120
	if len(name) <= maxBytes {
		return name
	}
	return strings.ToValidUTF8(name[:maxBytes], "") + "..."
}

// reference returns a reference to c that errors can be traced back from.
func (b *binder) reference(c Column, at sql.Node) *ColumnRef {
	ref := &ColumnRef{c}
	b.written[ref] = at
	return ref
}

// matching returns the positions of the items that are called id. Its own
// spelling wins, then its lower case, then the first other letter case.
func matching[T any](id sql.Ident, items []T, nameOf func(T) string) []int {
	var found []int
	best, bestName := 0, ""
	for i, item := range items {
		name, rank := nameOf(item), 0
		switch {
		case name == id.Written:
			rank = 3
		case name == id.Name:
			rank = 2
		case strings.EqualFold(name, id.Name):
			rank = 1
		}
		if rank > best {
			best, bestName, found = rank, name, found[:0]
		}
		if rank > 0 && name == bestName {
			found = append(found, i)
		}
	}
	return found
}

func columnName(c Column) string { return c.Name }

// flatten joins the parts of a name as ingest joins nested keys.
func flatten(parts []sql.Ident) sql.Ident {
	return sql.Ident{
		Pos:     parts[0].Pos,
		Name:    joinMapped(parts, ".", func(id sql.Ident) string { return id.Name }),
		Written: joinMapped(parts, ".", func(id sql.Ident) string { return id.Written }),
	}
}

func (s scope) columns() []Column {
	if len(s) == 1 {
		return s[0].columns
	}
	var all []Column
	for _, r := range s {
		if !r.qualifiedOnly {
			all = append(all, r.columns...)
		}
	}
	return all
}

func (s scope) has(c Column) bool {
	return slices.ContainsFunc(s, func(r *relation) bool { return IndexOf(r.columns, c.ID) >= 0 })
}

// qualifier finds the relation that parts begin with, and returns the other parts.
func (s scope) qualifier(parts []sql.Ident) (_ *relation, rest []sql.Ident) {
	for _, r := range s {
		switch {
		case len(parts) > 1 && strings.EqualFold(r.namespace, parts[0].Name) && strings.EqualFold(r.name, parts[1].Name):
			return r, parts[2:]
		case strings.EqualFold(r.name, parts[0].Name):
			return r, parts[1:]
		}
	}
	return nil, nil
}

// find looks for a column. A dotted name is a relation's column if it can be,
// and otherwise a flattened name.
func (s scope) find(ref *sql.ColumnRef) (Column, bool) {
	r, rest := s.qualifier(ref.Parts)
	if len(rest) > 0 {
		if c, ok := findColumn(r.columns, flatten(rest)); ok {
			return c, true
		}
	}
	c, ok := findColumn(s.columns(), flatten(ref.Parts))
	if !ok && r != nil && r.scalar && len(rest) == 0 {
		c, ok = r.columns[0], true
		c.Name = r.name
	}
	return c, ok
}

// unknownColumn explains why find found nothing.
func (s scope) unknownColumn(ref *sql.ColumnRef) *fault.Error {
	whole := flatten(ref.Parts)
	r, rest := s.qualifier(ref.Parts)
	err := errorAt(ref, fault.UnknownColumn, "column %q does not exist", whole.Written)
	switch names := mapped(s.columns(), columnName); {
	case len(rest) > 0:
		return suggest(err, flatten(rest).Name, mapped(r.columns, columnName))
	case r != nil && nearest(whole.Name, names) == "":
		return unsupported(ref, "a whole row as a value")
	case len(ref.Parts) > 1 && len(matching(flatten(ref.Parts[1:]), s.columns(), columnName)) > 0:
		return s.unknownRelation(ref.Parts[:1])
	default:
		return suggest(err, whole.Name, names)
	}
}

func findColumn(columns []Column, id sql.Ident) (Column, bool) {
	switch found := matching(id, columns, columnName); len(found) {
	case 0:
		return Column{}, false
	case 1:
		return columns[found[0]], true
	}
	panic(errorAt(id, fault.AmbiguousColumn, "column reference %q is ambiguous", id.Written))
}

// expand returns the columns that a star stands for.
func (s scope) expand(star *sql.Star) []Column {
	if star.Table == nil {
		if len(s) == 0 {
			panic(errorAt(star, fault.SyntaxError, "SELECT * needs a FROM clause"))
		}
		return s.columns()
	}
	r, rest := s.qualifier(star.Table)
	if r == nil || len(rest) > 0 {
		panic(s.unknownRelation(star.Table))
	}
	return r.columns
}

func (s scope) unknownRelation(parts []sql.Ident) *fault.Error {
	id := flatten(parts)
	err := errorAt(id, fault.UnknownTable, "FROM has no table %q", id.Written)
	if len(s) == 1 && s[0].name != "" {
		return err.WithHint("did you mean %q?", s[0].name)
	}
	return err
}

// renamed returns r under an alias.
func (r *relation) renamed(alias sql.Alias) *relation {
	if alias.Name.Name == "" {
		return r
	}
	if len(alias.Columns) > len(r.columns) {
		panic(errorAt(alias.Name, fault.InvalidReference, "%q has %d columns, but %d are named", alias.Name.Name, len(r.columns), len(alias.Columns)))
	}
	columns := slices.Clone(r.columns)
	for i, id := range alias.Columns {
		columns[i].Name = id.Name
	}
	return &relation{name: alias.Name.Name, node: r.node, columns: columns, scalar: r.scalar}
}

func mapped[T, U any](items []T, convert func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = convert(item)
	}
	return out
}
