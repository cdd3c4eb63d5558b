package batch

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Types are the kinds that the sender has chosen for new columns, by folded name.
type Types map[string]vec.Kind

var (
	// A name may hold commas and colons, as a header's often do.
	typeEntry = regexp.MustCompile(`^(.+?):([\w ]+)(?:,|$)`)
	typeNames = map[string]vec.Kind{
		"text": vec.Text, "bigint": vec.Int, "double": vec.Float, "double precision": vec.Float, "boolean": vec.Bool, "timestamptz": vec.TimestampTZ,
	}
)

// ParseTypes reads a list such as "zip:text,amount:double".
func ParseTypes(list string) (Types, error) {
	types := Types{}
	for rest := list; rest != ""; {
		entry := typeEntry.FindStringSubmatch(rest)
		if entry == nil {
			return nil, fault.InvalidParameter.Errorf("types must list COLUMN:TYPE, not %.60q", rest)
		}
		name, kind := catalog.Fold(strings.TrimSpace(entry[1])), typeNames[strings.ToLower(strings.TrimSpace(entry[2]))]
		switch {
		case kind == vec.Unknown:
			return nil, fault.InvalidParameter.Errorf("types cannot make a column %.60q", entry[2]).
				WithHint("use text, bigint, double, boolean or timestamptz; CREATE TABLE has the others")
		case types[name] != vec.Unknown:
			return nil, fault.DuplicateColumn.Errorf("types names %.80q twice", entry[1])
		case len(types) == catalog.MaxInferredColumns:
			return nil, fault.InvalidParameter.Errorf("types lists more than %d columns", len(types))
		}
		types[name], rest = kind, rest[len(entry[0]):]
	}
	return types, nil
}

// of returns Unknown for a column whose type is left to inference.
func (types Types) of(name string) vec.Kind {
	if len(types) == 0 {
		return vec.Unknown
	}
	return types[catalog.Fold(name)]
}

// HasChosenType reports whether the sender has given a key's type.
func (t *Table) HasChosenType(name string) bool { return t.batch.options.Types.of(name) != vec.Unknown }

// Declared reports whether f's type was given, by its table's declaration or by
// the sender. Its values are then converted to it, or else make their rows bad.
func (f *Field) Declared() bool { return f.chosen || f.table.Strict() }

// explainTypes warns of the chosen types that have had no effect.
func (t *Table) explainTypes() error {
	types := t.batch.options.Types
	if len(types) == 0 {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(types)) {
		if at := t.schema.Find(name); at < 0 {
			t.batch.Warn("types names %.80q, which no row has a value for", name)
		} else if c := t.schema.Columns[at]; c.Type.Kind != types[name] {
			t.batch.Warn("column %q stays %s; types applies only to a new column that is not the time", c.Name, c.Type)
		}
	}
	return nil
}
