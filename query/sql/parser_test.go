package sql

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/ingestd/ingestd/internal/fault"
)

// TestParse runs the files in testdata. "expr" parses each line as an
// expression, "parse" each line as a text, and "script" all lines as one text.
func TestParse(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "script" {
				return describe(Parse(d.Input))
			}
			var out []string
			for line := range strings.SplitSeq(d.Input, "\n") {
				if d.Cmd == "parse" {
					out = append(out, describe(Parse(line)))
					continue
				}
				var e Expr
				err := run(line, func(p *parser) {
					if e = p.expr(); p.tok.kind != endToken {
						panic(p.unexpected(""))
					}
				})
				out = append(out, describe([]Expr{e}, err))
			}
			return strings.Join(out, "\n")
		})
	})
}

func describe[T any](nodes []T, err error) string {
	if err != nil {
		e := fault.From(err)
		return fmt.Sprintf("%s at %d: %v", e.Code.Name, e.Position, e)
	}
	if len(nodes) == 1 {
		return dump(nodes[0])
	}
	return dump(nodes)
}

// dump spells a tree without its positions and zero fields.
func dump(node any) string {
	switch n := node.(type) {
	case Ident:
		return n.Name
	case *Literal:
		return [...]string{NullLiteral: "NULL", BoolLiteral: n.Text, NumberLiteral: n.Text, StringLiteral: fmt.Sprintf("%q", n.Text)}[n.Kind]
	case *ColumnRef:
		return strings.ReplaceAll(strings.Trim(dump(n.Parts), "[]"), " ", "/")
	case *Operator:
		if n.Left == nil {
			return "(" + n.Symbol + " " + dump(n.Right) + ")"
		}
		return "(" + dump(n.Left) + " " + n.Symbol + " " + dump(n.Right) + ")"
	}
	var parts []string
	switch v := reflect.Indirect(reflect.ValueOf(node)); v.Kind() {
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, dump(v.Index(i).Interface()))
		}
		return "[" + strings.Join(parts, " ") + "]"
	case reflect.Struct:
		for field, value := range v.Fields() {
			switch {
			case field.Name == "Pos" || value.IsZero():
			case value.Kind() == reflect.Bool:
				parts = append(parts, field.Name)
			default:
				parts = append(parts, field.Name+":"+dump(value.Interface()))
			}
		}
		if _, named := node.(Node); named {
			return v.Type().Name() + "{" + strings.Join(parts, " ") + "}"
		}
		return "{" + strings.Join(parts, " ") + "}"
	default:
		return fmt.Sprint(node)
	}
}

func TestDepthIsBounded(t *testing.T) {
	const n = 20 * MaxDepth
	r := strings.Repeat
	chain := r("+1", MaxDepth/2)
	for name, text := range map[string]string{
		"parentheses":      "SELECT " + r("(", n) + "1" + r(")", n),
		"left-deep":        "SELECT 1" + r("+1", n),
		"chains of chains": "SELECT " + r("(", 10) + "1" + r(chain+")", 10),
		"casts":            "SELECT 1" + r("::int", n),
		"tests":            "SELECT 1" + r(" IS NULL", n),
		"signs":            "SELECT " + r("-+", n) + "a",
		"negations":        "SELECT " + r("NOT ", n) + "a",
		"calls":            "SELECT " + r("f(", n),
		"arrays":           "SELECT ARRAY" + r("[", n),
		"subqueries":       r("SELECT * FROM (", n),
		"from items":       "SELECT * FROM " + r("(", n),
		"queries":          r("(", n),
		"with":             r("WITH a AS (", n),
		"unions":           "SELECT 1" + r(" UNION SELECT 1", n),
		"joins":            "SELECT 1 FROM t" + r(" CROSS JOIN t", n),
		"nested joins":     "SELECT 1 FROM t" + r(" JOIN t", n),
		"tokens":           r(";", maxTokens+1),
	} {
		if _, err := Parse(text); !fault.TooComplex.Is(err) {
			t.Errorf("%s: got %v, want too_complex", name, err)
		}
	}
}

func TestListsDoNotNest(t *testing.T) {
	const n = 5 * MaxDepth
	r := strings.Repeat
	for name, text := range map[string]string{
		"or":     "SELECT a = 1" + r(" OR a = 1 AND b", n),
		"in":     "SELECT a IN (1" + r(", 1 + 1", n) + ")",
		"case":   "SELECT CASE" + r(" WHEN a THEN 1", n) + " END",
		"values": "VALUES (1)" + r(", (1)", n),
		"script": r("SELECT 1 UNION SELECT 2;", n),
	} {
		if _, err := Parse(text); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestInvalidBytes(t *testing.T) {
	for _, text := range []string{"SELECT 'é\x00'", "SELECT 'é\xff'", "SELECT --\xc3"} {
		if _, err := Parse(text); !fault.SyntaxError.Is(err) || fault.From(err).Position != 10 {
			t.Errorf("%q: got %#v, want a syntax error at 10", text, err)
		}
	}
}
