package segments

import (
	"fmt"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments/codec"
)

// Stripe is a run of a segment's rows. It is safe for concurrent use.
type Stripe struct {
	reader   *Reader
	number   int
	firstRow int
	starts   []uint32 // each group's first row, then the stripe's rows

	minTime, maxTime int64
	hasTime          bool

	directoryBlock block
	directory      lazy[directory]

	seriesCount   int
	seriesLengths block
	ends          lazy[[]uint32]
	series        lazy[SeriesList]

	slot keep.Slot // of all that is lazy
}

// directory has an entry, by column ID, for each column that is not all NULL.
type directory map[uint32]*directoryEntry

type directoryEntry struct {
	dataBytes  int64
	indexBlock block
	index      lazy[columnIndex]
}

// columnIndex says where one column of a stripe lies, and summarises it.
type columnIndex struct {
	Column
	isSeries bool
	allNull  bool
	chunks   []chunkRef
	stats    vec.Stats
	postings *postings // may be nil

	// The values that the chunks share: one for each series, or the dictionary.
	valuesBlock block
	valuesCount int
	valuesID    uint64 // outlives the decoded values, and so does work done on them
	values      lazy[vec.Vector]
}

// Rows returns the number of rows.
func (s *Stripe) Rows() int { return int(s.starts[len(s.starts)-1]) }

// FirstRow returns the number of rows before the stripe in its segment.
func (s *Stripe) FirstRow() int { return s.firstRow }

// Groups returns the number of chunk groups.
func (s *Stripe) Groups() int { return len(s.starts) - 1 }

// GroupRows returns the rows of the stripe that a group holds: lo up to hi.
func (s *Stripe) GroupRows(group int) (lo, hi int) {
	return int(s.starts[group]), int(s.starts[group+1])
}

// GroupOf returns the group that holds a row of the stripe.
func (s *Stripe) GroupOf(row int) int {
	group, _ := slices.BinarySearch(s.starts[1:], uint32(row)+1)
	return group
}

// TimeRange returns the least and greatest value of the time column, without
// I/O. ok is false when there is no such column, or it is all NULL.
func (s *Stripe) TimeRange() (lo, hi int64, ok bool) { return s.minTime, s.maxTime, s.hasTime }

// ColumnBytes returns the bytes that a column takes on disk, with its index.
func (s *Stripe) ColumnBytes(id uint32) (int64, error) {
	entry, err := s.entry(id)
	if entry == nil {
		return 0, err
	}
	return entry.dataBytes + entry.indexBlock.length, nil
}

// Stats summarise a column by group. They are shared: the caller only reads them.
func (s *Stripe) Stats(id uint32) (*vec.Stats, error) {
	c, err := s.column(id)
	if err != nil {
		return nil, err
	}
	if !c.allNull {
		return &c.stats, nil
	}
	stats := newStats(c.Type)
	for g := range s.Groups() {
		lo, hi := s.GroupRows(g)
		addNullGroup(&stats, hi-lo)
	}
	return &stats, nil
}

func (s *Stripe) parseSection(tag int, p *parser) bool {
	switch tag {
	case tagGroups:
		for p.more() {
			rows := p.int(min(maxGroupRows, maxStripeRows-s.Rows()))
			p.require(rows > 0)
			s.starts = append(s.starts, uint32(s.Rows()+rows))
		}
	case tagDirectory:
		s.directoryBlock = p.block()
	case tagSeries:
		s.seriesCount, s.seriesLengths = p.int(maxStripeRows), p.block()
	case tagTimeRange:
		s.minTime, s.maxTime, s.hasTime = int64(p.fixed(8)), int64(p.fixed(8)), true
	default:
		return false
	}
	return true
}

// entry returns a column's entry in the directory, or nil if it has none.
func (s *Stripe) entry(id uint32) (*directoryEntry, error) {
	entries, err := s.directory.get(&s.slot, func() (*directory, int, error) {
		entries := directory{}
		p := s.parse(s.directoryBlock)
		p.sections(func(tag int, section *parser) bool {
			if tag == tagColumn {
				id := section.id()
				entries[id] = &directoryEntry{dataBytes: section.size(), indexBlock: section.block()}
			}
			return tag == tagColumn
		})
		return &entries, entryBytes * len(entries), p.err
	})
	if err != nil {
		return nil, s.failure(fmt.Sprintf("directory, for column %d", id), err)
	}
	return (*entries)[id], nil
}

func (s *Stripe) column(id uint32) (*columnIndex, error) {
	column, ok := s.reader.Column(id)
	if !ok {
		return nil, fault.InternalError.Errorf("segment %s has no column %d", s.reader.path, id)
	}
	entry, err := s.entry(id)
	if err != nil {
		return nil, err
	}
	if entry == nil {
		return &columnIndex{Column: column, allNull: true}, nil
	}
	c, err := entry.index.get(&s.slot, func() (*columnIndex, int, error) {
		c, err := s.loadIndex(column, entry.indexBlock)
		if err != nil {
			return nil, 0, err
		}
		return c, c.size(), nil
	})
	if err != nil {
		return nil, s.failure(fmt.Sprintf("column %d, index", id), err)
	}
	return c, nil
}

func (s *Stripe) loadIndex(column Column, b block) (*columnIndex, error) {
	c := &columnIndex{Column: column, valuesID: vec.NewID()}
	c.isSeries = slices.Contains(s.reader.layout.seriesColumns(), c.ID)
	p := s.parse(b)
	p.sections(func(tag int, section *parser) bool {
		switch tag {
		case tagChunks:
			c.chunks = parseChunks(section, s.Groups())
		case tagValues:
			c.valuesCount, c.valuesBlock = section.int(s.Rows()), section.block()
		case tagPostings:
			c.postings = parsePostings(section)
		case tagNulls, tagMin, tagMax, tagSums:
			s.parseStats(&c.stats, c.Type, tag, section)
		default:
			return false
		}
		return true
	})
	p.require(c.stats.Nulls != nil && c.stats.Min != nil && c.stats.Max != nil)
	p.require((c.stats.IntSums != nil) == hasIntSums(c.Type) && (c.stats.FloatSums != nil) == (c.Type.Kind == vec.Float))
	if c.isSeries {
		p.require(c.valuesCount == s.seriesCount)
	} else {
		p.require(c.chunks != nil)
	}
	return c, p.err
}

func parseChunks(p *parser, groups int) []chunkRef {
	chunks := make([]chunkRef, groups)
	offset := p.size()
	for g := range chunks {
		word := p.size()
		if length := word >> 1; length > 0 {
			chunks[g] = chunkRef{block{offset: offset, length: length, checksum: uint32(p.fixed(4))}, word&1 == 1}
			offset += length
			p.require(offset < 1<<56)
		}
	}
	return chunks
}

// sharedValues returns a column's dictionary, which is Flat, or its value in
// each series. sc may be nil.
func (s *Stripe) sharedValues(sc *Scanner, c *columnIndex) (*vec.Vector, error) {
	if c.allNull {
		values := new(vec.Vector)
		values.SetNull(c.Type, s.seriesCount)
		return values, nil
	}
	failure := func(err error) error { return s.failure(fmt.Sprintf("column %d, shared values", c.ID), err) }
	// A remote dictionary is fetched before its lock is taken, for which others could not stop waiting.
	var fetched []byte
	if remote := s.reader.remote(sc); remote != nil && !c.values.isLoaded() {
		var err error
		if fetched, err = s.reader.readFrom(remote, nil, c.valuesBlock); err != nil {
			return nil, failure(err)
		}
		sc.BytesRead += c.valuesBlock.length
	}
	values, err := c.values.get(&s.slot, func() (values *vec.Vector, _ int, err error) {
		if fetched != nil {
			values, err = decodeVector(fetched, c.Type, c.valuesCount)
		} else {
			values, err = s.readVector(sc, c.valuesBlock, c.Type, c.valuesCount)
		}
		if err != nil {
			return nil, 0, err
		}
		if !c.isSeries {
			values = values.Flatten(new(vec.Vector))
		}
		if values.Form == vec.Flat {
			values.ID = c.valuesID
		} else {
			values.Entries.ID = c.valuesID
		}
		return values, keptSize(values.Size()), nil
	})
	if err != nil {
		return nil, failure(err)
	}
	sc.hold(values, values.Size())
	return values, nil
}

// parse returns a parser of a block, which has failed if the block cannot be read.
func (s *Stripe) parse(b block) *parser {
	data, err := s.reader.read(nil, b)
	return &parser{rest: data, err: err}
}

// readVector reads a block into a vector of its own. sc may be nil.
func (s *Stripe) readVector(sc *Scanner, b block, t vec.Type, rows int) (*vec.Vector, error) {
	stored, err := s.reader.read(nil, b)
	if err != nil {
		return nil, err
	}
	if sc != nil {
		sc.BytesRead += b.length
	}
	return decodeVector(stored, t, rows)
}

var decoders = sync.Pool{New: func() any { return new(codec.Decoder) }}

func decodeVector(stored []byte, t vec.Type, rows int) (*vec.Vector, error) {
	decoder := decoders.Get().(*codec.Decoder)
	defer decoders.Put(decoder)
	light, err := decoder.Inflate(nil, stored)
	if err != nil {
		return nil, err
	}
	v := new(vec.Vector)
	return v, decoder.Decode(v, t, rows, light)
}

func (s *Stripe) failure(part string, err error) error {
	return s.reader.failure(fmt.Sprintf(", stripe %d, %s", s.number, part), err)
}
