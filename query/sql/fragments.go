package sql

import "github.com/ingestd/ingestd/internal/fault"

// ParseExpr parses the text of a Formula.
func ParseExpr(text string) (Expr, error) { return whole(text, "", (*parser).expr) }

// ParseQuery parses the Text of a CreateView.
func ParseQuery(text string) (*Query, error) { return whole(text, "", (*parser).query) }

// ParseType parses the name of a type.
func ParseType(text string) (TypeName, error) { return whole(text, "", (*parser).typeName) }

// ParseColumnList parses column names that are separated by commas.
func ParseColumnList(text string) ([]Ident, error) {
	return whole(text, `","`, func(p *parser) []Ident { return list(p, p.label) })
}

// ParseQualifiedName parses names that are separated by dots.
func ParseQualifiedName(text string) (names []string, _ error) {
	ref, err := whole(text, "", (*parser).dottedName)
	if err != nil {
		return nil, fault.InvalidParameter.Errorf("%.40q is not a valid name", text)
	}
	for _, part := range ref.Parts {
		names = append(names, part.Name)
	}
	return names, nil
}

// whole parses a text that holds one part of a statement. more names what could continue it, or is empty.
func whole[T any](text, more string, part func(*parser) T) (result T, err error) {
	err = run(text, func(p *parser) {
		if result = part(p); p.tok.kind != endToken {
			panic(p.unexpected(more))
		}
	})
	return result, err
}
