package lineproto

import (
	"bytes"
	"slices"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// series reads `measurement,tags`, sets p.target and starts a row there. With
// an error no row has been started, and measurement is the line's if it has one.
func (p *parser) series(start int) (end int, measurement string, err error) {
	key, e := p.lookUp(start)
	if e != nil {
		t := p.target
		if t == nil || t.measurement != e.measurement {
			if t, err = p.aim(e.measurement); err != nil {
				return start, e.measurement, err
			}
		}
		if t.id == e.table && t.version == e.version {
			t.table.SetSeries(e.series)
			return start + len(key), "", nil
		}
	}
	if t := p.target; t != nil {
		if s := t.uncached[string(key)]; s != nil {
			t.table.SetSeries(s)
			return start + len(key), "", nil
		}
	}
	name, end, err := p.seriesKey(start)
	t := p.targets[string(name)]
	if err == nil && (t == nil || t.table == nil) {
		t, err = p.aim(string(name))
	}
	if err == nil {
		p.target = t
		err = p.applyTags(p.body[start:end])
	}
	if err != nil {
		return end, string(name), err
	}
	return end, "", nil
}

// lookUp returns what is probably the line's series key, and its entry if the cache has one.
func (p *parser) lookUp(start int) ([]byte, *entry) {
	line := p.body[start:]
	if n := p.cache.Foresee(line); n > 0 && n < len(line) && line[n] == ' ' {
		return line[:n], p.cache.Take()
	}
	key := p.guessKey(start)
	return key, p.cache.Get(key)
}

// guessKey returns the text up to the first unescaped space, or nothing. If
// that is in a cache, it is a valid series key.
func (p *parser) guessKey(start int) []byte {
	s := p.body[start:min(len(p.body), start+maxCachedKey)]
	for from := 1; ; {
		n := bytes.IndexByte(s[from:], ' ')
		if n < 0 {
			return nil
		}
		if from += n + 1; s[from-2] != '\\' {
			return s[:from-1]
		}
	}
}

// maxMeasurements bounds the tables that a request writes to, counting each spelling.
const maxMeasurements = 10_000

// aim makes a measurement's table the target.
func (p *parser) aim(measurement string) (*target, error) {
	t := p.targets[measurement]
	if t == nil || t.table == nil {
		if len(p.aimed) == maxMeasurements {
			return nil, fault.RequestTooLarge.Errorf("the request has more than %d measurements", maxMeasurements)
		}
		table, err := p.batch.Table(measurement)
		if err != nil {
			return nil, err
		}
		if t == nil {
			t = &target{measurement: measurement, keys: map[string]*key{}}
			p.targets[measurement], p.learnt = t, p.learnt+len(measurement)+nameOverhead
		}
		t.table, p.aimed = table, append(p.aimed, t)
		t.bySeries, t.time = table.UsePoints(), table.TimeField()
		if schema := table.Committed(); schema != nil && t.bySeries {
			t.id, t.version = schema.ID, schema.Version
		}
	}
	p.target = t
	return t, nil
}

// applyTags gives the row p.tags, which key spells.
func (p *parser) applyTags(key []byte) error {
	t := p.target
	if !t.bySeries {
		for _, tag := range p.tags {
			t.table.PointField(tag.Key, vec.Text).Text(tag.Value)
		}
		return nil
	}
	series := t.uncached[string(key)]
	if series == nil {
		var err error
		if series, err = t.table.NewSeries(p.tags); err != nil {
			return err
		}
		if t.id != 0 && t.table.Committed() != nil && len(key) < maxCachedKey {
			p.cache.Put(key, entry{t.measurement, t.id, t.version, series})
		} else {
			t.remember(key, series)
		}
	}
	t.table.SetSeries(series)
	return nil
}

// maxSeriesBytes is a bound because a head, its log and each stripe keep a series' key whole.
const maxSeriesBytes = 256 << 10

// seriesKey parses `measurement,tags` into its result and p.tags.
func (p *parser) seriesKey(start int) (measurement []byte, end int, err error) {
	s := p.body
	measurement, i := p.name(start, &endsMeasurement)
	if len(measurement) == 0 {
		return nil, i, fault.BadRow.Errorf("the line starts with %s, not with a measurement", describe(s, i))
	}
	p.tags = p.tags[:0]
	for i < len(s) && s[i] == ',' {
		var tag batch.Tag
		if tag.Key, i = p.name(i+1, &endsKey); len(tag.Key) == 0 {
			return measurement, i, fault.BadRow.Errorf("expected a tag after the comma, found %s", describe(s, i))
		}
		if i < len(s) && s[i] == '=' {
			tag.Value, i = p.name(i+1, &endsKey)
		}
		switch {
		case len(tag.Value) == 0:
			return measurement, i, fault.BadRow.Errorf("tag %.80q has no value", tag.Key)
		case len(p.tags) == catalog.MaxInferredColumns:
			return measurement, i, fault.LimitExceeded.Errorf("the line has more than %d tags", len(p.tags))
		case p.hasTag(tag.Key):
			return measurement, i, fault.BadRow.Errorf("tag %.80q is given twice", tag.Key)
		}
		p.tags = append(p.tags, tag)
	}
	if i-start > maxSeriesBytes {
		return measurement, i, fault.LimitExceeded.Errorf("the measurement and tags take more than %d KiB", maxSeriesBytes>>10)
	}
	if i == len(s) || s[i] != ' ' {
		return measurement, i, fault.BadRow.Errorf("expected a space and then fields, found %s", describe(s, i))
	}
	return measurement, i, nil
}

func (p *parser) hasTag(key []byte) bool {
	return slices.ContainsFunc(p.tags, func(tag batch.Tag) bool { return bytes.Equal(tag.Key, key) })
}

func (t *target) remember(key []byte, series *store.Series) {
	if t.uncached == nil {
		t.uncached = map[string]*store.Series{}
	}
	t.uncached[string(key)] = series
}
