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
	return r.distinct(ctx, span, match, textSet{listsNames: true})
}

// LabelValues returns the sorted values of a label among the series that match and have a sample in the span.
func (r *Reader) LabelValues(ctx context.Context, span Span, match Match, name string) ([]string, error) {
	return r.distinct(ctx, span, match, textSet{label: name})
}

// distinct returns the texts that an empty set would collect.
func (r *Reader) distinct(ctx context.Context, span Span, match Match, empty textSet) ([]string, error) {
	const entryBytes = 64
	// A worker keeps its set from part to part, so that most parts have nothing new for it.
	var sets sync.Map // *segments.Scanner to *textSet
	for _, sel := range match.selectors() {
		err := r.eachPart(ctx, sel, span, func(p seriesPart, _ *source, _ int, sc *segments.Scanner) (err error) {
			entry, _ := sets.LoadOrStore(sc, &textSet{listsNames: empty.listsNames, label: empty.label, texts: map[string]struct{}{}})
			set, _ := entry.(*textSet)
			count, size := len(set.texts), set.size
			if set.label == nameLabel && len(sel.onLabels) == 0 {
				err = p.names(sel, sc, set.lacks, set.add)
			} else {
				err = set.addPart(p, sel, sc)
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
	listsNames bool
	label      string // whose values it lists otherwise
	texts      map[string]struct{}
	size       int
}

// textOf is empty for a label that does not count.
func (s *textSet) textOf(l schema.Label) []byte {
	switch {
	case s.listsNames:
		return l.Name
	case string(l.Name) == s.label:
		return l.Value
	default:
		return nil
	}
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

// wantsMoreOf reports whether a label of this name may have a text that the set lacks.
func (s *textSet) wantsMoreOf(name []byte) bool {
	return s.listsNames && s.lacks(name) || !s.listsNames && string(name) == s.label
}

var nameLabelBytes = []byte(nameLabel)

// addPart adds the texts of a part's series. It walks them only while the dictionaries have more to give.
func (s *textSet) addPart(p seriesPart, sel *selector, sc *segments.Scanner) error {
	if s.label == nameLabel {
		return s.addMatches(p, sel, sc, func() bool { return false })
	}
	witnesses, err := p.witnesses(sel, sc, s)
	if err != nil {
		return err
	}
	if len(sel.onName)+len(sel.onLabels) == 0 {
		for series := range witnesses {
			if err := s.addSeries(p, series, sc); err != nil {
				return err
			}
		}
	}
	isComplete := func() bool {
		for range witnesses {
			return false
		}
		return !s.wantsMoreOf(nameLabelBytes)
	}
	if isComplete() {
		return nil
	}
	return s.addMatches(p, sel, sc, isComplete)
}

func (s *textSet) addMatches(p seriesPart, sel *selector, sc *segments.Scanner, isComplete func() bool) error {
	numbers, err := p.match(sel, sc)
	for i := 0; err == nil && i < len(numbers); i++ {
		// The first few series mostly have all that there is. Looking at each power of two costs little.
		if i > 0 && i&(i-1) == 0 && isComplete() {
			break
		}
		err = s.addSeries(p, numbers[i], sc)
	}
	return err
}

// addSeries looks for a sample only if the series has a new text.
func (s *textSet) addSeries(p seriesPart, series uint32, sc *segments.Scanner) error {
	name := schema.Label{Name: nameLabelBytes, Value: p.name(series)}
	var set []schema.Label
	if s.label != nameLabel {
		set = p.labels(series)
	}
	if !s.wants(name) && !slices.ContainsFunc(set, s.wants) {
		return nil
	}
	has, err := p.hasSample(series, sc)
	if has {
		s.add(s.textOf(name))
		for _, label := range set {
			s.add(s.textOf(label))
		}
	}
	return err
}
