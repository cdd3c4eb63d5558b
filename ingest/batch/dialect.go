package batch

import (
	"errors"
	"maps"
	"slices"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// Dialect is what a whole file settles, and a piece of it might settle otherwise.
type Dialect struct {
	Lines int         `json:"lines,omitempty"` // added to each line's number
	Time  *TimeSource `json:"time,omitempty"`
	// Dates are by folded name. Those of the time column are under "" too.
	Dates   map[string]instant.Evidence `json:"dates,omitempty"`
	Kinds   map[string]Kind             `json:"kinds,omitempty"`   // of new columns
	Caseful map[string]bool             `json:"caseful,omitempty"` // by folded name
}

// Valid reports whether a Survey could have found d.
func (d *Dialect) Valid() bool { return d.Time == nil || d.Time.valid() }

func (d *Dialect) isCaseful(name string) bool {
	return len(d.Caseful) != 0 && d.Caseful[catalog.Fold(name)]
}

// Kind is a kind that inference gives. It is spelled as in SQL.
type Kind vec.Kind

// MarshalText returns the kind's name.
func (k Kind) MarshalText() ([]byte, error) { return []byte(vec.Kind(k).String()), nil }

// UnmarshalText undoes MarshalText.
func (k *Kind) UnmarshalText(name []byte) error {
	for _, kind := range []vec.Kind{vec.Bool, vec.Int, vec.Float, vec.Text} {
		if kind.String() == string(name) {
			*k = Kind(kind)
			return nil
		}
	}
	return errors.New("a kind is not known")
}

// evidence returns what the file, or else the request, says about the spelling of f's times.
func (f *Field) evidence() (e instant.Evidence) {
	t, dates := f.table, f.table.batch.options.Dialect.Dates
	if e, ok := dates[catalog.Fold(f.column().Name)]; ok {
		return e
	}
	if e, ok := dates[""]; ok && t.isTime(f.at) {
		return e
	}
	f.addEvidence(&e)
	return e
}

func (f *Field) addEvidence(e *instant.Evidence) {
	for row := range f.values.Len {
		// Whatever leaves something open starts with a digit.
		if text := trim(f.values.BytesAt(row)); len(text) > 0 && text[0]-'0' <= 9 {
			e.Add(text)
		}
	}
}

// Survey finds the Dialect of a file from its pieces. The first one decides
// where the time is. The zero Survey is ready.
type Survey struct {
	dialect Dialect
	// markersOnly has each column so far, and is true while its values only say that they are missing.
	markersOnly map[string]bool
}

type noSchemas struct{}

func (noSchemas) Schema(string, string) *catalog.Table { return nil }

// Add reads the next piece. It fails if a request with it would, whatever the table.
func (s *Survey) Add(body []byte, options Options, pass func(*Batch, *Table) error) error {
	if s.markersOnly == nil {
		s.markersOnly = map[string]bool{}
		s.dialect = Dialect{Dates: map[string]instant.Evidence{}, Kinds: map[string]Kind{}, Caseful: map[string]bool{}}
	}
	options.Dialect.Time, options.Dialect.Caseful = s.dialect.Time, s.dialect.Caseful
	b := New(noSchemas{}, body, options)
	defer b.Release()
	_, err := b.build(func() error {
		t, err := b.Table("survey")
		if err != nil {
			return err
		}
		return pass(b, t)
	}, s.observe)
	return err
}

func (s *Survey) observe(t *Table) error {
	for _, f := range t.fields {
		f.values.AppendNulls(t.rows - f.values.Len)
	}
	given := len(t.fields)
	// A declared table may read what seems unreadable here, so that is left to the request.
	unclear := t.findTime() != nil
	if t.batch.again {
		return nil
	}
	if len(s.markersOnly) == 0 && !unclear {
		s.dialect.Time = new(t.batch.timeSource)
	}
	for key := range t.batch.caseful {
		s.dialect.Caseful[key.name] = true
	}
	for i, f := range t.fields {
		name := f.column().Name
		if f.direct == vec.Text && t.isTime(f.at) {
			s.addEvidence("", f)
		}
		if _, known := s.markersOnly[name]; i >= given || !known && len(s.markersOnly) >= catalog.MaxColumns {
			continue
		}
		s.observeKind(name, f)
		if t.isTime(f.at) {
			s.dialect.Dates[catalog.Fold(name)] = s.dialect.Dates[""]
		} else if f.direct == vec.Text {
			s.addEvidence(catalog.Fold(name), f)
		}
	}
	return nil
}

func (s *Survey) addEvidence(key string, f *Field) {
	e := s.dialect.Dates[key]
	f.addEvidence(&e)
	s.dialect.Dates[key] = e
}

// observeKind does for a file what reconsiderText does for a request.
func (s *Survey) observeKind(name string, f *Field) {
	if open, known := s.markersOnly[name]; known && !open {
		return
	}
	t := f.table
	if s.markersOnly[name] && (f.direct == vec.Int || f.direct == vec.Float) || t.batch.numeric[columnKey{t.Name(), name}] {
		s.dialect.Kinds[name] = Kind(vec.Int)
	}
	open := f.Kind() == vec.Text
	for row := 0; open && row < f.values.Len; row++ {
		open = number.IsMissing(f.values.BytesAt(row))
	}
	s.markersOnly[name] = open
}

// Dialect returns what the pieces so far settle.
func (s *Survey) Dialect() Dialect {
	d := s.dialect
	d.Dates = maps.Clone(d.Dates)
	maps.DeleteFunc(d.Dates, func(_ string, e instant.Evidence) bool { return e.Loose+e.Compact+e.Ticks == 0 })
	return d
}

// SawLooseDates reports whether the order of day and month is in question.
func (s *Survey) SawLooseDates() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.dialect.Dates)), func(e instant.Evidence) bool { return e.Loose > 0 })
}
