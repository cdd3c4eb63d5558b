package plan

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// maxListed is how many items of an IN list a plan shows.
const maxListed = 10

// Describe returns what EXPLAIN says of one node: a title, and lines of detail.
func Describe(n Node) (title string, details []string) {
	switch n := n.(type) {
	case *Scan:
		return describeScan(n)
	case *Values:
		return fmt.Sprintf("Values (rows: %d)", n.Rows.Len), nil
	case *Filter:
		return "Filter: " + Format(n.Predicate), nil
	case *Project:
		return describeProject(n), nil
	case *Join:
		return describeJoin(n)
	case *Append:
		return "Append", nil
	case *Expand:
		return "Expand: " + joinMapped(n.Calls, ", ", SetCall.String), nil
	case *Recursive:
		return "Recursive " + n.Loop.Name, nil
	case *Previous:
		return "Previous round of " + n.Loop.Name, nil
	case *Reuse:
		return "Read " + n.Shared.Name, nil
	case *Aggregate:
		if len(n.Keys) > 0 {
			details = append(details, "Group by: "+joinMapped(n.Keys, ", ", func(k GroupKey) string { return Format(k.Expr) }))
		}
		if len(n.Calls) > 0 {
			details = append(details, "Compute: "+joinMapped(n.Calls, ", ", AggregateCall.String))
		}
		return "Aggregate", details
	case *Sort:
		if n.Bound != NoLimit {
			return fmt.Sprintf("Top %d: %s", n.Bound, joinMapped(n.Keys, ", ", SortKey.String)), nil
		}
		return "Sort: " + joinMapped(n.Keys, ", ", SortKey.String), nil
	case *DistinctOn:
		if len(n.Order) > 0 {
			details = append(details, "First by: "+joinMapped(n.Order, ", ", SortKey.String))
		}
		return "Distinct on: " + joinMapped(n.Keys, ", ", columnName), details
	case *Window:
		return n.describe()
	case *Gapfill:
		return n.describe()
	case *Limit:
		title = "Limit: all"
		if n.Count != NoLimit {
			title = fmt.Sprintf("Limit: %d", n.Count)
		}
		if n.Offset > 0 {
			title += fmt.Sprintf(" offset %d", n.Offset)
		}
	}
	return title, nil
}

func describeProject(n *Project) string {
	items := make([]string, len(n.Exprs))
	for i, e := range n.Exprs {
		if items[i] = Format(e); n.Columns[i].Name != shorten(formatOperand(e)) {
			items[i] += " AS " + n.Columns[i].Name
		}
	}
	return "Project: " + strings.Join(items, ", ")
}

func describeScan(n *Scan) (title string, details []string) {
	title = "Scan " + n.Table.Name
	if n.Table.Namespace == catalog.System {
		title = "Scan system." + n.Table.Name
	} else if n.Table.View != nil {
		title = "Scan view " + n.Table.Name
	}
	columns := "none"
	if len(n.Columns) > 0 {
		columns = joinMapped(n.Columns, ", ", func(c ScanColumn) string { return c.Source.Name })
	}
	details = append(details, "Columns: "+columns)
	if len(n.Filters) > 0 {
		details = append(details, "Filter: "+joinMapped(n.Filters, " AND ", formatTerm))
	}
	return title, details
}

// Lines lays a plan out as an indented tree. annotate, unless nil, returns
// further lines of detail for a node, such as what it measured.
func Lines(root Node, annotate func(Node) []string) []string {
	var lines []string
	var add func(n Node, lead string)
	add = func(n Node, lead string) {
		title, details := Describe(n)
		if annotate != nil {
			details = append(details, annotate(n)...)
		}
		lines = append(lines, lead+title)
		indent := strings.Repeat(" ", len(lead)+2)
		for _, d := range details {
			lines = append(lines, indent+d)
		}
		for _, input := range n.Inputs() {
			add(input, indent+"-> ")
		}
	}
	add(root, "")
	return lines
}

func (k SortKey) String() string { return formatOrder(k.Column.Name, k.Descending, k.NullsFirst) }

func formatOrder(s string, descending, nullsFirst bool) string {
	if descending {
		s += " DESC"
	}
	switch {
	case nullsFirst == descending:
		return s
	case nullsFirst:
		return s + " NULLS FIRST"
	default:
		return s + " NULLS LAST"
	}
}

func (c AggregateCall) String() string {
	args := mapped(c.Args, Format)
	own := len(args) - len(c.Order)
	args, keys, lead := args[:own], args[own:], " ORDER BY "
	if agg.IsWithinGroup(c.Name) {
		args, keys, lead = mapped(c.Args[1:], Format), mapped(c.Args[:1], Format), ") WITHIN GROUP (ORDER BY "
	}
	s := strings.Join(args, ", ")
	if len(c.Args) == 0 {
		s = "*"
	}
	if c.Distinct {
		s = "DISTINCT " + s
	}
	for i, o := range c.Order {
		s, lead = s+lead+formatOrder(keys[i], o.Descending, o.NullsFirst), ", "
	}
	if c.Filter != nil {
		return fmt.Sprintf("%s(%s) FILTER (WHERE %s)", c.Name, s, Format(c.Filter))
	}
	return c.Name + "(" + s + ")"
}

// Format spells an expression much as SQL would, for people to read.
func Format(e Expr) string {
	switch e := e.(type) {
	case *ColumnRef:
		return e.Name
	case *placeholder:
		return e.String()
	case *Const:
		return formatValue(e.Value, 0)
	case *Call:
		return formatCall(e)
	case *And:
		return joinMapped(e.Args, " AND ", formatTerm)
	case *Or:
		return joinMapped(e.Args, " OR ", formatTerm)
	case *Not:
		return "NOT " + formatOperand(e.Arg)
	case *IsNull:
		if e.Negated {
			return formatOperand(e.Arg) + " IS NOT NULL"
		}
		return formatOperand(e.Arg) + " IS NULL"
	case *In:
		var items []string
		for i := range min(e.List.Len, maxListed) {
			items = append(items, formatValue(e.List, i))
		}
		if e.List.Len > maxListed {
			items = append(items, fmt.Sprintf("and %d more", e.List.Len-maxListed))
		}
		return formatOperand(e.Arg) + " IN (" + strings.Join(items, ", ") + ")"
	case *Case:
		arms := joinMapped(e.Whens, " ", func(w When) string { return "WHEN " + Format(w.Cond) + " THEN " + Format(w.Result) })
		return "CASE " + arms + " ELSE " + Format(e.Else) + " END"
	case *Coalesce:
		return "coalesce(" + joinMapped(e.Args, ", ", Format) + ")"
	}
	return ""
}

func formatCall(e *Call) string {
	switch {
	case e.Name == CastName:
		return formatOperand(e.Args[0]) + "::" + e.Type().String()
	case e.Name == "[]" || e.Name == "[:]":
		return formatOperand(e.Args[0]) + "[" + joinMapped(e.Args[1:], ":", Format) + "]"
	case !isOperator(e.Name) || len(e.Args) > 2:
		return e.Name + "(" + joinMapped(e.Args, ", ", Format) + ")"
	case len(e.Args) == 1:
		return e.Name + formatOperand(e.Args[0])
	default:
		return joinMapped(e.Args, " "+strings.ToUpper(e.Name)+" ", formatOperand)
	}
}

func isOperator(name string) bool {
	return name == "like" || name == "ilike" || strings.Contains(name, " ") || !strings.ContainsFunc(name, unicode.IsLetter)
}

// formatTerm spells an operand of AND or OR.
func formatTerm(e Expr) string {
	if is[*And](e) || is[*Or](e) {
		return "(" + Format(e) + ")"
	}
	return Format(e)
}

// formatOperand spells an operand of an operator.
func formatOperand(e Expr) string {
	switch e := e.(type) {
	case *ColumnRef, *Const, *Case, *Coalesce, *placeholder:
		return Format(e)
	case *Call:
		if !isOperator(e.Name) {
			return Format(e)
		}
	}
	return "(" + Format(e) + ")"
}

var plainNumber = regexp.MustCompile(`^-?[0-9]`)

func formatValue(v *vec.Vector, row int) string {
	switch {
	case v.IsNull(row):
		return "NULL"
	case v.Type.Kind == vec.Bool:
		return fmt.Sprint(v.Bools[row])
	}
	text := string(literal.AppendText(nil, v, row, time.UTC))
	if isNumber(v.Type) && plainNumber.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}

func isNumber(t vec.Type) bool {
	return t.Kind == vec.Int || t.Kind == vec.Float || t.Kind == vec.Numeric
}

func joinMapped[T any](items []T, separator string, format func(T) string) string {
	return strings.Join(mapped(items, format), separator)
}
