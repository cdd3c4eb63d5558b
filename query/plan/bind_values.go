package plan

import (
	"slices"
	"strconv"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
)

// values evaluates VALUES into vectors, a column at a time.
func (b *binder) values(v *sql.Values, into []catalog.Column) *relation {
	checkColumnCount(len(v.Rows[0]), v)
	eb := &exprBinder{binder: b, clause: "VALUES"}
	node := &Values{Rows: vec.Batch{Len: len(v.Rows)}}
	cells := make([]sql.Expr, len(v.Rows))
	var columns []*valuesColumn
	for i := range v.Rows[0] {
		for row := range cells {
			cells[row] = v.Rows[row][i]
		}
		var column *valuesColumn
		if i < len(into) {
			column = eb.assignedValues(cells, into[i])
		} else {
			column = eb.unifiedValues(cells)
		}
		columns, node.Rows.Columns = append(columns, column), append(node.Rows.Columns, column.Vector)
		node.Columns = append(node.Columns, b.newColumn("column"+strconv.Itoa(i+1), column.Type))
	}
	if slices.ContainsFunc(columns, func(c *valuesColumn) bool { return c.computed != nil }) {
		return &relation{node: b.computedValues(node.Columns, mapped(columns, (*valuesColumn).cells)), columns: node.Columns}
	}
	return &relation{node: node, columns: node.Columns}
}

func (b *exprBinder) unifiedValues(cells []sql.Expr) *valuesColumn {
	values := b.unify(cells[0], "VALUES", cells)
	column := &valuesColumn{Vector: vec.New(values[0].Type())}
	for row, e := range values {
		column.add(e, cells[row])
	}
	return column
}

func (b *exprBinder) assignedValues(cells []sql.Expr, to catalog.Column) *valuesColumn {
	column := &valuesColumn{Vector: vec.New(to.Type)}
	var text []byte
	for _, cell := range cells {
		lit, isLiteral := cell.(*sql.Literal)
		if is[*sql.Default](cell) {
			column.add(b.defaultOf(to, cell), cell)
			continue
		}
		if isLiteral && lit.Kind == sql.NullLiteral {
			column.AppendNulls(1)
			continue
		}
		// Most cells are literals that the column's own parser reads as a cast
		// would. The rest, such as 1.5 for a bigint, take the general way.
		if isLiteral && spellsValueOf(lit, to.Type) {
			if text = append(text[:0], lit.Text...); literal.Parse(column.Vector, text, b.fnEnv.Zone) == nil {
				continue
			}
		}
		column.add(b.assign(b.bind(cell), to, cell), cell)
	}
	return column
}

func spellsValueOf(e *sql.Literal, t vec.Type) bool {
	return e.Kind == sql.StringLiteral || e.Kind == sql.NumberLiteral && isNumber(t) || e.Kind == sql.BoolLiteral && t.Kind == vec.Bool
}

// valuesColumn is a column of VALUES.
type valuesColumn struct {
	*vec.Vector
	computed map[int]Expr // by row, the cells that are not constant; the vector has NULL there
}

func (c *valuesColumn) add(e Expr, at sql.Node) {
	if isConstant(e) {
		value, err := evaluate(e)
		check(at, err)
		c.AppendRow(value.Value, 0)
		return
	}
	if c.computed == nil {
		c.computed = map[int]Expr{}
	}
	c.computed[c.Len] = e
	c.AppendNulls(1)
}

func (c *valuesColumn) cells() []Expr {
	cells := make([]Expr, c.Len)
	for row := range cells {
		if cells[row] = c.computed[row]; cells[row] == nil {
			cells[row] = constAt(c.Vector, row)
		}
	}
	return cells
}

// computedValues plans VALUES whose cells read columns or subqueries, a row at a time.
func (b *binder) computedValues(columns []Column, cells [][]Expr) Node {
	rows := mapped(cells[0], func(Expr) *Project { return &Project{Input: oneRow()} })
	for i, c := range columns {
		for row, p := range rows {
			if len(rows) > 1 {
				c = b.newColumn(c.Name, c.Type)
			}
			p.add(c, cells[i][row])
		}
	}
	if len(rows) == 1 {
		return rows[0]
	}
	return &Append{Columns: columns, Branches: mapped(rows, func(p *Project) Branch { return Branch{Input: p, Columns: p.Columns} })}
}
