package window

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// rank computes the functions that tell where a row stands in its partition.
func (c *Cursor) rank(out *vec.Vector, call *call) {
	out.Resize(call.Column.Type, c.hi-c.lo)
	for _, s := range c.segments {
		if out.Type.Kind == vec.Float {
			call.peers.shares(out.Floats[s.Lo-c.lo:s.Hi-c.lo], s, call.Name == "cume_dist")
			continue
		}
		ranks := out.Ints[s.Lo-c.lo : s.Hi-c.lo]
		switch p := call.peers; call.Name {
		case "row_number":
			for i := range ranks {
				ranks[i] = int64(s.Lo - s.Start + i + 1)
			}
		case "rank":
			for i, group := range p.group[s.Lo:s.Hi] {
				ranks[i] = int64(int(p.starts[group]) - s.Start + 1)
			}
		default:
			for i, group := range p.group[s.Lo:s.Hi] {
				ranks[i] = int64(group - p.group[s.Start] + 1)
			}
		}
	}
}

// shares computes cume_dist, which counts a row's peers, or else percent_rank.
func (p *peers) shares(out []float64, s Segment, withPeers bool) {
	bounds, rows := p.starts, max(s.End-s.Start-1, 1)
	if withPeers {
		bounds, rows = p.starts[1:], s.End-s.Start
	}
	for i, group := range p.group[s.Lo:s.Hi] {
		out[i] = float64(int(bounds[group])-s.Start) / float64(rows)
	}
}

// ntile takes the number of tiles from a partition's first row. The first tiles get the rows left over.
func (c *Cursor) ntile(out, arg *vec.Vector) error {
	for _, s := range c.segments {
		tiles, ok := countsOf(arg).at(s.Start)
		if !ok {
			out.AppendNulls(s.Hi - s.Lo)
			continue
		}
		if tiles <= 0 {
			return fault.InvalidNtile.Errorf("argument of ntile must be greater than zero")
		}
		size, larger := int64(s.End-s.Start)/tiles, int64(s.End-s.Start)%tiles
		for row := int64(s.Lo - s.Start); row < int64(s.Hi-s.Start); row++ {
			if row < larger*(size+1) {
				out.AppendInt(row/(size+1) + 1)
			} else {
				out.AppendInt((row-larger)/size + 1)
			}
		}
	}
	return nil
}

// counts reads a bigint argument that is Flat or constant.
type counts struct {
	values []int64
	nulls  []bool
	mask   int // of a row's number
}

func countsOf(v *vec.Vector) counts {
	if v.IsConstant() {
		return counts{values: v.Entries.Ints, nulls: v.Entries.Nulls}
	}
	return counts{values: v.Ints, nulls: v.Nulls, mask: -1}
}

// at returns a row's value, unless it is NULL.
func (c counts) at(row int) (_ int64, ok bool) {
	return c.values[row&c.mask], len(c.nulls) == 0 || !c.nulls[row&c.mask]
}
