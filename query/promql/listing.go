package promql

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/segments"
)

// Match is alternatives: a series must satisfy all the matchers of any one.
// Without alternatives every series matches.
type Match [][]*labels.Matcher

func (m Match) selectors() []*selector {
	if len(m) == 0 {
		return []*selector{newSelector(nil)}
	}
	selectors := make([]*selector, len(m))
	for i, matchers := range m {
		selectors[i] = newSelector(matchers)
	}
	return selectors
}

// Series returns the series that match and have a sample in the span, sorted.
// With a limit above 0 it may stop once it has more than that.
func (r *Reader) Series(ctx context.Context, span Span, match Match, limit int) ([]labels.Labels, error) {
	found := newSelection(r.budget)
	for _, sel := range match.selectors() {
		err := r.eachPart(ctx, sel, span, func(p seriesPart, src *source, rank int, sc *segments.Scanner) error {
			if limit > 0 && found.len() > limit {
				return nil
			}
			numbers, err := p.match(sel, sc)
			sampled := numbers[:0]
			for i := 0; err == nil && i < len(numbers) && (limit == 0 || len(sampled) <= limit); i++ {
				var has bool
				if has, err = p.hasSample(numbers[i], sc); has {
					sampled = append(sampled, numbers[i])
				}
			}
			if err != nil {
				return err
			}
			return found.add(p, src, sampled, rank, false)
		})
		if err != nil {
			return nil, err
		}
	}
	sets := make([]labels.Labels, len(found.all))
	for i, s := range found.all {
		sets[i] = s.labels
	}
	slices.SortFunc(sets, labels.Compare)
	return sets, nil
}

func (s *selection) len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.all)
}

// LabelNames returns the sorted label names of the series that match and have a sample in the span.
func (r *Reader) LabelNames(ctx context.Context, span Span, match Match) ([]string, error) {
	return r.distinct(ctx, span, match, false, func(l schema.Label) []byte { return l.Name })
}

// LabelValues returns the sorted values of a label among the series that match and have a sample in the span.
func (r *Reader) LabelValues(ctx context.Context, span Span, match Match, name string) ([]string, error) {
	return r.distinct(ctx, span, match, name == nameLabel, func(l schema.Label) []byte {
		if string(l.Name) == name {
			return l.Value
		}
		return nil
	})
}

// distinct returns the texts that textOf finds in labels. onlyNames promises that it looks at no label but the name.
func (r *Reader) distinct(ctx context.Context, span Span, match Match, onlyNames bool, textOf func(schema.Label) []byte) ([]string, error) {
	const entryBytes = 64
	// A worker keeps its set from part to part, so that most parts have nothing new for it.
	var sets sync.Map // *segments.Scanner to *textSet
	for _, sel := range match.selectors() {
		err := r.eachPart(ctx, sel, span, func(p seriesPart, _ *source, _ int, sc *segments.Scanner) (err error) {
			entry, _ := sets.LoadOrStore(sc, &textSet{textOf: textOf, texts: map[string]struct{}{}})
			set, _ := entry.(*textSet)
			count, size := len(set.texts), set.size
			if onlyNames && len(sel.onLabels) == 0 {
				err = p.names(sel, sc, set.lacks, set.add)
			} else {
				err = set.addSeries(p, sel, onlyNames, sc)
			}
			if err != nil {
				return err
			}
			return r.budget.Grow(int64(entryBytes*(len(set.texts)-count) + set.size - size))
		})
		if err != nil {
			return nil, err
		}
	}
	all := map[string]struct{}{}
	for _, entry := range sets.Range {
		set, _ := entry.(*textSet)
		maps.Copy(all, set.texts)
	}
	return slices.Sorted(maps.Keys(all)), nil
}

// textSet collects label names or values. It serves one goroutine.
type textSet struct {
	textOf func(schema.Label) []byte // empty for a label that does not count
	texts  map[string]struct{}
	size   int
}

func (s *textSet) lacks(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	_, has := s.texts[string(text)]
	return !has
}

func (s *textSet) add(text []byte) {
	if s.lacks(text) {
		s.texts[string(text)] = struct{}{}
		s.size += len(text)
	}
}

func (s *textSet) wants(l schema.Label) bool { return s.lacks(s.textOf(l)) }

// addSeries adds the texts of a part's series. It looks for samples only where a series has a new one.
func (s *textSet) addSeries(p seriesPart, sel *selector, onlyNames bool, sc *segments.Scanner) error {
	numbers, err := p.match(sel, sc)
	if err != nil || len(numbers) == 0 {
		return err
	}
	name, anyName := schema.Label{Name: []byte(nameLabel)}, schema.Label{Name: []byte(nameLabel), Value: []byte(nameLabel)}
	for i, number := range numbers {
		name.Value = p.name(number)
		var set []schema.Label
		if !onlyNames {
			// The first few series mostly have all that there is. Looking at each power of two costs little.
			if i&(i-1) == 0 && !s.wants(anyName) && !p.mayHave(s.wants) {
				break
			}
			set = p.labels(number)
		}
		if !s.wants(name) && !slices.ContainsFunc(set, s.wants) {
			continue
		}
		if has, err := p.hasSample(number, sc); err != nil {
			return err
		} else if has {
			s.add(s.textOf(name))
			for _, label := range set {
				s.add(s.textOf(label))
			}
		}
	}
	return nil
}
