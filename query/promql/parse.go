package promql

import (
	"slices"
	"strings"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/ingestd/ingestd/internal/fault"
)

// maxTokens bounds the depth of an expression, over which Prometheus recurses unchecked.
const maxTokens = 10_000

var grammar = parser.NewParser(parser.Options{})

// survey refuses a text that is too complex to parse. It reports whether a
// step's value may depend on where the query's range starts or ends.
func survey(text string) (usesRange bool, err error) {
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
