package pgcatalog

import (
	"fmt"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// table is a table of the catalog.
type table struct {
	schema    *catalog.Table
	constants []*vec.Vector // for each column; nil where it varies
	fill      filler
}

// filler calls add for each row, with the values of the columns that vary.
type filler func(c *Catalog, add func(values ...any))

var (
	tables      []*table
	tableByName = map[[2]string]*table{}
	columnTypes = map[string]vec.Type{
		"int": vec.Int.Type(), "float": vec.Float.Type(), "text": vec.Text.Type(), "bool": vec.Bool.Type(),
		"int[]": vec.ArrayOf(vec.Int.Type()), "text[]": vec.ArrayOf(vec.Text.Type()),
	}
)

// define adds a table. Each of its columns is written as a name, a type and,
// if all rows have the same, a value, in which a lone _ is the empty string.
func define(namespace, name, columns string, fill filler) {
	t := &table{schema: &catalog.Table{Namespace: namespace, Name: name}, fill: fill}
	for column := range strings.SplitSeq(columns, ",") {
		words := strings.Fields(column)
		typ := t.schema.AddColumn(words[0], columnTypes[words[1]]).Type
		var constant *vec.Vector
		if len(words) > 2 {
			if constant = vec.New(typ); words[2] == "NULL" {
				constant.AppendNulls(1)
			} else if err := literal.Parse(constant, []byte(strings.Trim(words[2], "_")), nil); err != nil {
				panic(fmt.Sprintf("pgcatalog: %s.%s: %v", name, words[0], err))
			}
		}
		t.constants = append(t.constants, constant)
	}
	tables, tableByName[[2]string{namespace, name}] = append(tables, t), t
}

func schemas() []*catalog.Table {
	all := make([]*catalog.Table, len(tables))
	for i, t := range tables {
		all[i] = t.schema
	}
	return all
}

// Schema finds a table of the catalog in any letter case, or returns nil.
func Schema(namespace, name string) *catalog.Table {
	if t := tableByName[[2]string{catalog.Fold(namespace), catalog.Fold(name)}]; t != nil {
		return t.schema
	}
	return nil
}

// Rows computes a table that Schema returned.
func (c *Catalog) Rows(schema *catalog.Table) (b vec.Batch) {
	t := tableByName[[2]string{schema.Namespace, schema.Name}]
	for _, column := range schema.Columns {
		b.Columns = append(b.Columns, vec.New(column.Type))
	}
	if t.fill == nil {
		return b
	}
	t.fill(c, func(values ...any) {
		for i, v := range b.Columns {
			if constant := t.constants[i]; constant != nil {
				v.AppendRow(constant, 0)
			} else {
				v.AppendValue(values[0])
				values = values[1:]
			}
		}
		b.Len++
	})
	return b
}

// eachRelation makes a row of every relation that is wanted.
func eachRelation(wanted func(*relation) bool, row func(*Catalog, *relation) []any) filler {
	return func(c *Catalog, add func(...any)) {
		for _, r := range c.all() {
			if wanted(r) {
				add(row(c, r)...)
			}
		}
	}
}

// eachColumn makes a row of every column for which row returns one. Columns are numbered from 1.
func eachColumn(row func(c *Catalog, r *relation, number int, column catalog.Column) []any) filler {
	return func(c *Catalog, add func(...any)) {
		for _, r := range c.all() {
			for i, column := range r.columns() {
				if values := row(c, r, i+1, column); values != nil {
					add(values...)
				}
			}
		}
	}
}

func always(*relation) bool      { return true }
func isIndex(r *relation) bool   { return r.index != nil }
func isNoIndex(r *relation) bool { return r.index == nil }

func formatSpan(span vec.Span) string {
	if span == (vec.Span{}) {
		return ""
	}
	v := vec.New(vec.Interval.Type())
	v.AppendWide(span.Pack())
	return string(literal.AppendText(nil, v, 0, nil))
}
