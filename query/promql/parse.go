package promql

import (
	"slices"
	"strings"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/ingestd/ingestd/internal/fault"
)

// These bound work that Prometheus does unchecked, and that cannot be interrupted.
const (
	maxTokens      = 10_000  // and so the depth of an expression
	maxQueryBytes  = 1 << 20 // and so the size of its regular expressions
	maxFormatDepth = 200     // the time to format grows with its cube
)

// CheckLength refuses a query or a set of selectors that is too long to compile.
func CheckLength(bytes int) error {
	if bytes > maxQueryBytes {
		return fault.TooComplex.Errorf("the query is longer than %d bytes", maxQueryBytes)
	}
	return nil
}

var grammar = parser.NewParser(parser.Options{})

// survey refuses a text that is too complex to parse. It reports whether a
// step's value may depend on where the query's range starts or ends.
func survey(text string) (usesRange bool, err error) {
	if err := CheckLength(len(text)); err != nil {
		return false, err
	}
	lexer := parser.Lex(text)
	for range maxTokens {
		var item parser.Item
		if lexer.NextItem(&item); item.Typ == parser.EOF || item.Typ == parser.ERROR {
			return usesRange, nil
		}
		usesRange = usesRange || slices.Contains([]string{"@", "start", "end", "range"}, strings.ToLower(item.Val))
	}
	return false, fault.TooComplex.Errorf("the query has more than %d tokens", maxTokens)
}

func invalidParameter(name string, err error) error {
	return fault.SyntaxError.Errorf("invalid parameter %q: %w", name, err)
}

func parse(text string) (parser.Expr, error) {
	if _, err := survey(text); err != nil {
		return nil, err
	}
	expr, err := grammar.ParseExpr(text)
	if err != nil {
		return nil, invalidParameter("query", err)
	}
	return expr, nil
}

// Format returns a query in Prometheus's layout.
func Format(text string) (string, error) {
	expr, err := parse(text)
	if err != nil {
		return "", err
	}
	depth := 0
	parser.Inspect(expr, func(_ parser.Node, path []parser.Node) error {
		depth = max(depth, len(path))
		return nil
	})
	if depth > maxFormatDepth {
		return "", fault.TooComplex.Errorf("a query that nests more than %d levels deep cannot be formatted", maxFormatDepth)
	}
	return expr.Pretty(0), nil
}

// MatchOfQuery returns the selectors in a query.
func MatchOfQuery(text string) (Match, error) {
	expr, err := parse(text)
	if err != nil {
		return nil, err
	}
	return parser.ExtractSelectors(expr), nil
}

// ParseMatch parses the values of match[].
func ParseMatch(selectors []string) (Match, error) {
	if err := CheckLength(len(strings.Join(selectors, ""))); err != nil {
		return nil, err
	}
	var match Match
	for _, text := range selectors {
		matchers, err := grammar.ParseMetricSelector(text)
		if err != nil {
			return nil, invalidParameter("match[]", err)
		}
		if !slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return !m.Matches("") }) {
			return nil, fault.InvalidParameter.Errorf("match[] must contain at least one non-empty matcher")
		}
		match = append(match, matchers)
	}
	return match, nil
}
