package window

import (
	"github.com/ingestd/ingestd/query/plan"
)

// span gives row i of a stretch the block's rows from lo[i] up to hi[i]. lo[i] never exceeds hi[i].
type span struct{ lo, hi []uint32 }

// frames is a Cursor's memory for working out frames.
type frames struct {
	// spans are the rows before those that are excluded, the current row if it is not, and the rows after.
	spans  [3]span
	limits limits
}

// spans returns the frames of the stretch as one span, or as three in order if rows are excluded.
func (c *Cursor) spans(call *call) ([]span, error) {
	spans := c.frames.spans[:]
	if call.Frame.Exclude == plan.ExcludeNothing {
		spans = spans[:1]
	}
	for i := range spans {
		spans[i] = span{resize(spans[i].lo, c.hi-c.lo), resize(spans[i].hi, c.hi-c.lo)}
	}
	lo, hi := spans[0].lo, spans[0].hi
	if err := c.bounds(lo, call, call.Frame.Start, 0); err != nil {
		return nil, err
	}
	if err := c.bounds(hi, call, call.Frame.End, 1); err != nil {
		return nil, err
	}
	for i := range lo {
		hi[i] = max(hi[i], lo[i])
	}
	if len(spans) > 1 {
		c.exclude(spans, call)
	}
	return spans, nil
}

// bounds finds one end of each row's frame. past is 0 for the start, and 1 for
// the end, which lies past the row or group that the bound names.
func (c *Cursor) bounds(dst []uint32, call *call, bound plan.FrameBound, past int) error {
	if call.Frame.Unit == plan.Range && bound.Offset != nil {
		return c.rangeBounds(dst, bound, past == 1)
	}
	step := past
	if bound.Offset != nil {
		step += bound.Direction * int(min(bound.Offset.Ints[0], int64(c.block.rows.Len)))
	}
	for _, s := range c.segments {
		out := dst[s.Lo-c.lo : s.Hi-c.lo]
		switch {
		case bound.Unbounded():
			edge := uint32(s.Start + past*(s.End-s.Start))
			for i := range out {
				out[i] = edge
			}
		case call.Frame.Unit == plan.Rows:
			for i := range out {
				out[i] = uint32(min(max(s.Lo+i+step, s.Start), s.End))
			}
		default:
			p := call.peers
			first, end := int(p.group[s.Start]), int(p.group[s.End-1])+1
			for i, group := range p.group[s.Lo:s.Hi] {
				out[i] = p.starts[min(max(int(group)+step, first), end)]
			}
		}
	}
	return nil
}

// exclude cuts the frames in spans[0] into three.
func (c *Cursor) exclude(spans []span, call *call) {
	before, own, after := spans[0], spans[1], spans[2]
	wholeGroup, keepsRow := call.Frame.Exclude != plan.ExcludeRow, call.Frame.Exclude == plan.ExcludeTies
	for i, lo := range before.lo {
		row, hi := uint32(c.lo+i), before.hi[i]
		from, to := row, row+1
		if wholeGroup {
			group := call.peers.group[row]
			from, to = call.peers.starts[group], call.peers.starts[group+1]
		}
		before.hi[i] = min(max(from, lo), hi)
		after.lo[i], after.hi[i] = min(max(to, lo), hi), hi
		if own.lo[i], own.hi[i] = row, row; keepsRow && lo <= row && row < hi {
			own.hi[i]++
		}
	}
}
