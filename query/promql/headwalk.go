package promql

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// The walks of a batch together gather at most so many samples ahead, and each at most so many.
const aheadSamples, aheadDepth = 1 << 17, 1024

// headWalk follows a series' chain of rows, from the last written back.
type headWalk struct {
	part     *headPart
	link     uint32
	previous []uint32
	// What it has gathered ahead lies in its loader's buffers from lo up to hi.
	lo, hi int
}

// walk needs indexRows.
func (p *headPart) walk(series uint32) headWalk {
	link, previous := p.index.chain(series)
	return headWalk{part: p, link: link, previous: previous}
}

// peek moves on to a sample, and returns its group and its row there. At the end the group is nil.
func (w *headWalk) peek(sc *segments.Scanner) (*chunks, uint32, error) {
	for p := w.part; w.link > p.lo; w.next() {
		row := w.link - 1
		if row >= p.hi {
			continue
		}
		group := row / p.groupRows
		c := p.groups[group].Load()
		if c == nil {
			c = new(chunks)
			if err := c.read(&p.partBase, sc, int(group), true); err != nil {
				return nil, 0, err
			}
			p.groups[group].Store(c)
		}
		if row -= c.first; c.isSample(row, p.window) {
			return c, row, nil
		}
	}
	return nil, 0, nil
}

func (w *headWalk) next() { w.link = w.previous[w.link-1] }

// walkAhead gathers plain samples from the heads for series that will be loaded
// next, in this order. One series' rows lie far apart, each a miss of the CPU's
// caches, but those of one scrape lie together. So all walks take a step by turns.
func (l *loader) walkAhead(batch []*series) error {
	l.walks, l.nextWalk = l.walks[:0], 0
	for _, s := range batch {
		for _, piece := range s.pieces {
			if head, ok := piece.part.(*headPart); ok {
				l.walks = append(l.walks, head.walk(piece.series))
			}
		}
	}
	depth := min(aheadDepth, aheadSamples/max(1, len(l.walks)))
	size := depth * len(l.walks)
	l.mostAhead = max(l.mostAhead, size)
	if err := l.charge(); err != nil {
		return err
	}
	l.aheadTimes, l.aheadValues = slices.Grow(l.aheadTimes[:0], size)[:size], slices.Grow(l.aheadValues[:0], size)[:size]
	going := make([]*headWalk, len(l.walks))
	for i := range l.walks {
		w := &l.walks[i]
		w.lo, w.hi, going[i] = (i+1)*depth, (i+1)*depth, w
	}
	for round := 0; round < depth && len(going) > 0; round++ {
		still := going[:0]
		for _, w := range going {
			c, row, err := w.peek(&l.scanner)
			if err != nil {
				return err
			}
			if c == nil || c.values.IsNull(int(row)) {
				continue
			}
			if w.lo--; c.values.Type.Kind == vec.Int {
				l.aheadValues[w.lo] = float64(c.values.Ints[row])
			} else {
				l.aheadValues[w.lo] = c.values.Floats[row]
			}
			l.aheadTimes[w.lo], still = c.times.Ints[row], append(still, w)
			w.next()
		}
		going = still
	}
	return nil
}

func (p *headPart) load(l *loader, series uint32, dst *samples) error {
	var w headWalk
	if l.nextWalk < len(l.walks) {
		w, l.nextWalk = l.walks[l.nextWalk], l.nextWalk+1
	} else {
		w = p.walk(series)
	}
	for start := len(dst.times); ; w.next() {
		c, row, err := w.peek(&l.scanner)
		if err != nil {
			return err
		}
		if c == nil {
			dst.reverseFrom(start)
			dst.times, dst.values = append(dst.times, l.aheadTimes[w.lo:w.hi]...), append(dst.values, l.aheadValues[w.lo:w.hi]...)
			return nil
		}
		if err := dst.appendRow(c, row); err != nil {
			return err
		}
	}
}
