package compactor

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/scratch"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

const (
	// sortFanIn is the most files that are merged at once.
	sortFanIn = 32
	// sortStep is how many rows are added between two looks at the memory.
	sortStep = 512
)

// Sorter puts any number of rows into the order of a schema's sort key. What
// exceeds its memory is sorted into files, which it merges. It fails before
// these take the disk space that writes need.
type Sorter struct {
	schema *catalog.Table
	fs     vfs.FS
	dir    string
	space  *scratch.Space
	memory int

	held        vec.Batch
	rows, bytes int // that have left held
	spills      []string
	files       int
}

// NewSorter returns a Sorter that holds about memory bytes of rows. The caller
// gives it an empty folder, and empties that when it is done.
func NewSorter(schema *catalog.Table, fsys vfs.FS, dir string, memory int) *Sorter {
	s := &Sorter{schema: schema, fs: fsys, dir: dir, space: scratch.In(fsys, dir), memory: memory}
	for _, column := range schema.Columns {
		s.held.Columns = append(s.held.Columns, vec.New(column.Type))
	}
	return s
}

// Add copies some rows of a vector for each of the schema's columns.
func (s *Sorter) Add(ctx context.Context, columns []*vec.Vector, rows []uint32) error {
	for step := range slices.Chunk(rows, sortStep) {
		for i, v := range s.held.Columns {
			v.AppendRows(columns[i], step)
		}
		if s.held.Len += len(step); s.heldBytes() >= s.memory {
			if err := s.spillHeld(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// Drain passes on all rows in order, in batches that emit does not keep. It ends the Sorter.
func (s *Sorter) Drain(ctx context.Context, emit func(vec.Batch) error) error {
	if len(s.spills) == 0 {
		return s.emitHeld(ctx, emit)
	}
	if err := s.spillHeld(ctx); err != nil {
		return err
	}
	for s.held.Columns = nil; len(s.spills) > sortFanIn; {
		n := min(sortFanIn, len(s.spills)-sortFanIn+1)
		first := s.spills[:n]
		s.spills = s.spills[n:]
		if err := s.spill(func(write func(vec.Batch) error) error { return s.merge(ctx, first, write) }); err != nil {
			return err
		}
	}
	return s.merge(ctx, s.spills, emit)
}

func (s *Sorter) heldBytes() (bytes int) {
	for _, v := range s.held.Columns {
		bytes += v.Size()
	}
	return bytes
}

// batchRows lets a batch of every file in a merge fit the memory.
func (s *Sorter) batchRows() int {
	return min(max(s.memory/sortFanIn/(s.bytes/max(s.rows, 1)+1), 1), vec.BatchRows)
}

func (s *Sorter) emitHeld(ctx context.Context, emit func(vec.Batch) error) error {
	s.rows, s.bytes = s.rows+s.held.Len, s.bytes+s.heldBytes()
	order := appendRange(nil, s.held.Len)
	sortRows(order, pick(s.held.Columns, keyPositions(s.schema)))
	out := newVectors(len(s.held.Columns))
	for rows := range slices.Chunk(order, s.batchRows()) {
		if err := canceled(ctx); err != nil {
			return err
		}
		for i, v := range s.held.Columns {
			out[i].Reset(v.Type)
			out[i].AppendRows(v, rows)
		}
		if err := emit(vec.Batch{Len: len(rows), Columns: out}); err != nil {
			return err
		}
	}
	s.held.Len = 0
	for _, v := range s.held.Columns {
		v.Reset(v.Type)
	}
	return nil
}

func (s *Sorter) spillHeld(ctx context.Context) error {
	return s.spill(func(write func(vec.Batch) error) error { return s.emitHeld(ctx, write) })
}

// spill adds a file of the sorted batches that fill writes.
func (s *Sorter) spill(fill func(write func(vec.Batch) error) error) error {
	s.files++
	path := filepath.Join(s.dir, fmt.Sprintf("%d.sort", s.files))
	file, err := s.fs.Create(path)
	if err != nil {
		return spillFailure(err)
	}
	s.spills = append(s.spills, path)
	w := spillWriter{file: s.space.Writer(file)}
	return errors.Join(fill(w.write), spillFailure(file.Close()))
}

// merge emits the rows of some files, and removes them.
func (s *Sorter) merge(ctx context.Context, paths []string, emit func(vec.Batch) error) (err error) {
	var readers []*spillReader
	var cursors []*cursor
	defer func() {
		for i, r := range readers {
			err = errors.Join(err, spillFailure(errors.Join(r.file.Close(), s.fs.Remove(paths[i]))))
			s.space.Release(r.offset)
		}
	}()
	for i, path := range paths {
		file, err := s.fs.Open(path)
		if err != nil {
			return spillFailure(err)
		}
		columns := newVectors(len(s.schema.Columns))
		readers = append(readers, &spillReader{file: file})
		cursors = append(cursors, &cursor{schema: s.schema, source: i, columns: columns, key: pick(columns, keyPositions(s.schema))})
	}
	var shared spillScratch
	load := func(c *cursor) error {
		if len(c.live) > 0 {
			return nil
		}
		rows, err := readers[c.source].read(&shared, s.schema, c.columns)
		c.buffer = appendRange(c.buffer[:0], rows)
		c.live = c.buffer
		return spillFailure(err)
	}
	return merger{out: newMergeBatch(s.schema, s.batchRows()), load: load, moved: func(store.Run) {}, emit: emit}.run(ctx, cursors)
}

// appendRange appends the numbers from 0 up to n.
func appendRange(dst []uint32, n int) []uint32 {
	dst = slices.Grow(dst, n)
	for i := range uint32(n) {
		dst = append(dst, i)
	}
	return dst
}
