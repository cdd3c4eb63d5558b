package sql

import (
	"regexp"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

var plainName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// QuoteName returns a name as SQL must spell it.
func QuoteName(name string) string {
	if plainName.MatchString(name) && !IsReserved(name) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

// ParseQualifiedName parses names that are separated by dots.
func ParseQualifiedName(text string) (names []string, _ error) {
	err := run(text, func(p *parser) {
		for more := true; more; more = p.accept(".") {
			names = append(names, p.label().Name)
		}
		if p.tok.kind != endToken {
			panic(p.unexpected(""))
		}
	})
	if err != nil {
		return nil, fault.InvalidParameter.Errorf("%.40q is not a valid name", text)
	}
	return names, nil
}
