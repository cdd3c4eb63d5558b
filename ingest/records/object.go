package records

import (
	"bytes"
	"maps"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/vec/literal"
)

// The table of Loki's and OpenTelemetry's logs, and the columns that it always has.
const (
	LogsTable = "logs"
	Time      = "time"
	Message   = "message"
	Level     = "level"
)

// ForLogs prepares s for rows of LogsTable.
func (s *Set) ForLogs() { s.TimeKeys, s.TextColumns = []string{Time}, []string{Message, Level} }

// takenSuffix sets a label apart from an outer one of the same name.
const takenSuffix = "_attr"

// Scope is labels that many records share, such as a stream's.
type Scope struct {
	// Members spells them, each after a comma.
	Members []byte
	names   map[string]bool
}

// NewScope returns an empty scope, in which the names of a record's own fields are taken.
func NewScope(reserved ...string) *Scope {
	s := &Scope{names: map[string]bool{}}
	for _, name := range reserved {
		s.names[name] = true
	}
	return s
}

// Clone returns a copy, to which more labels can be added.
func (s *Scope) Clone() *Scope { return &Scope{bytes.Clone(s.Members), maps.Clone(s.names)} }

// Has reports whether a name is taken.
func (s *Scope) Has(name string) bool { return s.names[name] }

// Add adds a label whose value is spelled in JSON.
func (s *Scope) Add(name, value []byte) {
	s.Members = append(s.AppendKey(s.Members, name), value...)
	s.names[string(name)] = true
}

// AppendKey appends a comma and the key for a label of one record.
func (s *Scope) AppendKey(dst, name []byte) []byte {
	dst = AppendString(append(dst, ','), name)
	if s.names[string(name)] {
		dst = append(dst[:len(dst)-1], takenSuffix+`"`...)
	}
	return append(dst, ':')
}

// AppendStart opens a row with its time.
func AppendStart(dst []byte, key string, nanos int64) []byte {
	dst = append(append(append(dst, `{"`...), key...), `":"`...)
	return append(literal.AppendRFC3339(dst, nanos), '"')
}

// AppendField appends a comma and a member that is text. The key needs no escapes.
func AppendField(dst []byte, key string, text []byte) []byte {
	return AppendString(append(append(append(dst, `,"`...), key...), `":`...), text)
}

// AppendString appends any bytes as a JSON string.
func AppendString(dst, text []byte) []byte {
	if !utf8.Valid(text) {
		text = AppendUTF8(nil, text)
	}
	return literal.AppendJSONString(dst, text)
}

// AppendFloat appends a number that is read back as the same double, and not as an integer.
func AppendFloat(dst []byte, x float64) []byte {
	switch {
	case math.IsInf(x, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(x, -1):
		return append(dst, "-Infinity"...)
	case x == math.Trunc(x) && math.Abs(x) < 1e15:
		return strconv.AppendFloat(dst, x, 'f', 1, 64)
	default:
		return strconv.AppendFloat(dst, x, 'g', -1, 64)
	}
}
