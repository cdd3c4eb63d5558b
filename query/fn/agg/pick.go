package agg

import "github.com/ingestd/ingestd/internal/vec"

func resolvePick(e end) func(call) (*Func, error) {
	return func(c call) (*Func, error) {
		args := []vec.Type{c.typeOf(0, vec.Text), c.typeOf(1, vec.Text)}
		return &Func{Args: args, Result: args[0], newStates: func() States { return newPicks(args, e) }}, nil
	}
}

// picks keep one row for each group: of those whose last argument, the key,
// is not NULL, the one at an end of the order by key and then by value. They
// serve first and last, and min and max over the types without ranks.
type picks struct {
	end        end
	args       []pickArg
	value, key *pickArg      // the same if there is one argument
	rows       []*vec.Vector // other states on their way in
}

type pickArg struct {
	slots
	in reader
	// The batch at hand: row i is values' row places[i].
	values *vec.Vector
	places []uint32
}

func newPicks(types []vec.Type, e end) *picks {
	s := &picks{end: e, args: make([]pickArg, len(types))}
	for i, t := range types {
		s.args[i].typ = t
		s.rows = append(s.rows, vec.New(t))
	}
	s.value, s.key = &s.args[0], &s.args[len(types)-1]
	return s
}

func (s *picks) Grow(n int) {
	for i := range s.args {
		s.args[i].Grow(n)
	}
}

func (s *picks) Reset() {
	for i := range s.args {
		s.args[i].Reset()
	}
}

func (s *picks) Size() (size int64) {
	for i := range s.args {
		size += s.args[i].Size()
	}
	return size
}

// offer gives a group the row at these places of the value's and the key's values.
func (s *picks) offer(group uint32, valueAt, keyAt int) {
	value, key := s.value, s.key
	if key.values.IsNull(keyAt) {
		return
	}
	if key.at[group].present {
		order := key.compare(key.values, keyAt, group)
		if order == 0 && value != key {
			order = value.compare(value.values, valueAt, group)
		}
		if !s.end.prefers(order) {
			return
		}
	}
	key.set(group, key.values, keyAt)
	if value != key {
		value.set(group, value.values, valueAt)
	}
}

func (s *picks) load(args []*vec.Vector) {
	for i := range s.args {
		arg := &s.args[i]
		arg.values, arg.places = arg.in.entries(args[i])
	}
}

func (s *picks) AddRows(groups []uint32, args []*vec.Vector) {
	s.load(args)
	for i, g := range groups {
		s.offer(g, int(s.value.places[i]), int(s.key.places[i]))
	}
}

func (s *picks) AddRanges(ranges []Range, args []*vec.Vector) {
	switch key := args[len(args)-1]; {
	case len(args) == 1 && key.Form == vec.Runs:
		s.key.values = key.Entries
		for _, p := range s.key.in.split(ranges, key) {
			s.offer(p.group, int(p.entry), int(p.entry))
		}
	case key.Type.Layout() == vec.LayoutInt:
		s.addTimedRanges(ranges, args[0], s.key.in.flatten(key))
	default:
		s.load(args)
		for _, r := range ranges {
			for i := r.Lo; i < r.Hi; i++ {
				s.offer(r.Group, int(s.value.places[i]), int(s.key.places[i]))
			}
		}
	}
}

// addTimedRanges finds each range's best time first, and offers only the rows that have it.
func (s *picks) addTimedRanges(ranges []Range, values, times *vec.Vector) {
	flip := int64(s.end)
	s.key.values = times
	for _, r := range ranges {
		best, ok := bestScore(times.Ints, times.Nulls, r, flip)
		if held := &s.key.at[r.Group]; !ok || held.present && held.word^flip < best {
			continue
		}
		for i, t := range times.Ints[r.Lo:r.Hi] {
			if t == best^flip {
				row := int(r.Lo) + i
				flat, place := values.At(row)
				s.value.values = flat
				s.offer(r.Group, place, row)
			}
		}
	}
}

// rowsOf returns the rows that src keeps for some groups.
func (s *picks) rowsOf(src *picks, groups ...uint32) []*vec.Vector {
	for i, v := range s.rows {
		v.Reset(v.Type)
		for _, g := range groups {
			src.args[i].appendTo(v, g)
		}
	}
	return s.rows
}

func (s *picks) Merge(to []uint32, src States, from []uint32) {
	s.AddRows(to, s.rowsOf(src.(*picks), from...))
}

func (s *picks) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.value.typ)
	for g := lo; g < hi; g++ {
		s.value.appendTo(out, uint32(g))
	}
	return checkLength(out)
}

func (s *picks) Encode(dst []byte, group uint32) []byte {
	for _, v := range s.rowsOf(s, group) {
		dst = appendValue(dst, v, 0)
	}
	return dst
}

func (s *picks) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	for _, v := range s.rowsOf(s) {
		d.value(v)
	}
	if err := d.close(); err != nil {
		return err
	}
	s.AddRows([]uint32{group}, s.rows)
	return nil
}
