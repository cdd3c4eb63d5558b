package segments

import (
	"context"
	"errors"
	"fmt"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments/codec"
)

// minRunRows is the mean length below which runs cost their readers more than codes do.
const minRunRows = 8

// ChunkKey names a chunk, or a part of a column's postings, among all that a daemon has open.
type ChunkKey struct {
	Segment               uint64
	Stripe, Column, Group uint32
}

// Cache keeps what scans have read, within a budget. It is safe for concurrent use.
type Cache interface {
	// Get appends a chunk's light form to dst, if it is kept.
	Get(dst []byte, k ChunkKey) ([]byte, bool)
	// Set may keep a copy of light.
	Set(k ChunkKey, light []byte)
	// Hold may keep a pointer to size bytes reachable for a while. A stripe
	// shares a large dictionary or series list for as long as it is reachable.
	Hold(pointer any, size int)
}

// Scanner is the scratch of one goroutine that reads chunks. The zero value is ready.
type Scanner struct {
	Cache Cache // nil for none
	// Context, unless nil, ends the waits for a RemoteFile.
	Context context.Context

	BytesRead, CacheHits, CacheMisses int64

	cursors map[uint32]*cursor
	decoder codec.Decoder
	stored  []byte
	codes   vec.Vector
	rows    []uint32
	page    [2]pageHalf // of postings
}

// cursor is a scanner's place in one column, and what its last read aliases.
type cursor struct {
	stripe *Stripe
	index  *columnIndex
	values *vec.Vector // the stripe's shared values, once needed
	ends   *[]uint32

	light []byte
	view  vec.Vector
}

// hold offers the cache a value that its stripe does not keep. sc may be nil.
func (sc *Scanner) hold(pointer any, size int) {
	if sc != nil && sc.Cache != nil && size > maxKeptBytes {
		sc.Cache.Hold(pointer, size)
	}
}

func (sc *Scanner) cursor(s *Stripe, column uint32) (*cursor, error) {
	c := sc.cursors[column]
	if c == nil {
		if sc.cursors == nil {
			sc.cursors = map[uint32]*cursor{}
		}
		c = new(cursor)
		sc.cursors[column] = c
	}
	if c.stripe != s {
		index, err := s.column(column)
		if err != nil {
			return nil, err
		}
		*c = cursor{stripe: s, index: index, light: c.light}
	}
	return c, nil
}

// Read makes dst a column's values in a group, in the form that is cheapest.
// A series column comes as Runs unless its series are very short. Strings from
// the stripe's dictionary come as long Runs, or as a Dict whose Entries have
// one ID throughout the stripe. dst stays valid until sc reads the same column again.
func (s *Stripe) Read(sc *Scanner, column uint32, group int, dst *vec.Vector) error {
	c, err := sc.cursor(s, column)
	if err != nil {
		return err
	}
	lo, hi := s.GroupRows(group)
	index := c.index
	if index.allNull || int(index.stats.Nulls[group]) == hi-lo {
		dst.SetNull(index.Type, hi-lo)
		return nil
	}
	if c.values == nil && (index.isSeries || index.chunks[group].coded) {
		if c.values, err = s.sharedValues(sc, index); err != nil {
			return err
		}
	}
	if index.isSeries {
		return sc.readSeries(c, lo, hi, dst)
	}
	if err := sc.readChunk(c, group, hi-lo, dst); err != nil {
		return s.failure(fmt.Sprintf("column %d, group %d", column, group), err)
	}
	return nil
}

func (sc *Scanner) readSeries(c *cursor, lo, hi int, dst *vec.Vector) (err error) {
	if c.ends == nil {
		if c.ends, err = c.stripe.seriesEnds(sc); err != nil {
			return err
		}
	}
	ends := *c.ends
	first, last := seriesSpan(ends, lo, hi)
	switch series := last - first; {
	case series == hi-lo:
		*dst = c.values.Slice(first, last)
	case series*minRunRows > hi-lo && c.values.Form != vec.Flat:
		sc.rows = sc.rows[:0]
		for row := lo; row < hi; row++ {
			if uint32(row) == ends[first] {
				first++
			}
			sc.rows = append(sc.rows, uint32(first))
		}
		setDict(dst, c.values.Entries, hi-lo)
		dst.Index = c.values.AppendEntriesOf(dst.Index, sc.rows)
	default:
		seriesRuns(dst, &c.view, c.values, ends, lo, hi)
	}
	return nil
}

// setDict makes dst a Dict of rows rows, for the caller to append their Index.
func setDict(dst, entries *vec.Vector, rows int) {
	dst.Reset(entries.Type)
	dst.Form, dst.Len, dst.Entries = vec.Dict, rows, entries
}

func (sc *Scanner) readChunk(c *cursor, group, rows int, dst *vec.Vector) error {
	if err := sc.fetch(c, group); err != nil {
		return err
	}
	if !c.index.chunks[group].coded {
		return sc.decoder.Decode(dst, c.index.Type, rows, c.light)
	}
	// Only codes that take well under a bit a row can be long runs.
	if len(c.light) < rows/16 {
		if err := sc.decoder.Decode(&sc.codes, vec.Int.Type(), rows, c.light); err != nil {
			return err
		}
		if sc.codes.Form == vec.Runs {
			return lookUpRuns(dst, &sc.codes, c.values)
		}
	}
	setDict(dst, c.values, rows)
	var err error
	dst.Index, err = sc.decoder.DecodeCodes(dst.Index, rows, uint32(c.values.Len), c.light)
	return err
}

// lookUpRuns makes dst the strings that runs of codes stand for.
func lookUpRuns(dst, codes, dictionary *vec.Vector) error {
	entries := dst.OwnEntries(dictionary.Type, vec.Runs, codes.Len)
	for _, code := range codes.Entries.Ints {
		if uint64(code) >= uint64(dictionary.Len) {
			return errors.New("a code lies outside the dictionary")
		}
		entries.AppendRow(dictionary, int(code))
	}
	dst.Index = append(dst.Index, codes.Index...)
	return nil
}

func (s *Stripe) chunkKey(column, group uint32) ChunkKey {
	return ChunkKey{Segment: s.reader.id, Stripe: uint32(s.number), Column: column, Group: group}
}

// fetch puts a chunk's light form in c.light.
func (sc *Scanner) fetch(c *cursor, group int) (err error) {
	var hit bool
	c.light, hit, err = sc.fetchBlock(c.light, c.stripe.reader, c.stripe.chunkKey(c.index.ID, uint32(group)), c.index.chunks[group].block)
	if hit {
		sc.CacheHits++
	} else if sc.Cache != nil {
		sc.CacheMisses++
	}
	return err
}

// fetchBlock returns a block's light form, reusing buf, and whether the cache had it.
func (sc *Scanner) fetchBlock(buf []byte, r *Reader, key ChunkKey, b block) (light []byte, hit bool, err error) {
	if sc.Cache != nil {
		if buf, hit = sc.Cache.Get(buf[:0], key); hit {
			return buf, true, nil
		}
	}
	if sc.stored, err = r.readFrom(r.remote(sc), sc.stored, b); err != nil {
		return buf, false, err
	}
	sc.BytesRead += int64(len(sc.stored))
	if light, err = sc.decoder.Inflate(buf[:0], sc.stored); err == nil && sc.Cache != nil {
		sc.Cache.Set(key, light)
	}
	return light, false, err
}
