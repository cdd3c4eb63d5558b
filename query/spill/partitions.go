package spill

import (
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	fanOutBits = 5
	// FanOut is the number of partitions.
	FanOut = 1 << fanOutBits
)

// Partitions divide rows by the hash of their first columns, so that equal
// keys meet in one. Writers may work at once, and then readers.
type Partitions struct {
	*File
	keys int
	seed uint64

	mu    sync.Mutex
	parts [FanOut]Partition
}

// Partition lists blocks in the order of their writing.
type Partition struct {
	Blocks []Block
	Bytes  int64
}

// NewPartitions divides the rows of a file by so many columns. Another seed divides them differently.
func NewPartitions(file *File, keys int, seed uint64) *Partitions {
	return &Partitions{File: file, keys: keys, seed: seed}
}

// Part returns a partition, once all writers have flushed.
func (p *Partitions) Part(i int) Partition { return p.parts[i] }

// Writer gathers rows into blocks. It serves one goroutine.
type Writer struct {
	to      *Partitions
	pending [FanOut]vec.Batch
	rows    [FanOut][]uint32
	hashes  []uint64
}

// NewWriter returns a writer, which holds about FanOut blocks until Flush.
func (p *Partitions) NewWriter() *Writer {
	w := &Writer{to: p}
	for i := range w.pending {
		for _, t := range p.types {
			w.pending[i].Columns = append(w.pending[i].Columns, vec.New(t))
		}
	}
	return w
}

// Add takes a batch of any form.
func (w *Writer) Add(b vec.Batch) error {
	w.hashes = resize(w.hashes, b.Len)
	for row := range w.hashes {
		w.hashes[row] = w.to.seed
	}
	for _, v := range b.Columns[:w.to.keys] {
		vec.Hash(w.hashes, v)
	}
	for row, hash := range w.hashes {
		part := hash * 0x9e3779b97f4a7c15 >> (64 - fanOutBits)
		w.rows[part] = append(w.rows[part], uint32(row))
	}
	for part, rows := range w.rows {
		pending, bytes := &w.pending[part], 0
		for i, v := range pending.Columns {
			v.AppendRows(b.Columns[i], rows)
			bytes += v.Size()
		}
		pending.Len, w.rows[part] = pending.Len+len(rows), rows[:0]
		if bytes >= w.to.BlockBytes() || pending.Len >= vec.BatchRows {
			if err := w.write(part); err != nil {
				return err
			}
		}
	}
	return nil
}

// Flush writes the rows that are left.
func (w *Writer) Flush() error {
	for part := range w.pending {
		if err := w.write(part); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) write(part int) error {
	pending := &w.pending[part]
	if pending.Len == 0 {
		return nil
	}
	block, err := w.to.Write(*pending)
	if err != nil {
		return err
	}
	pending.Len = 0
	for _, v := range pending.Columns {
		v.Reset(v.Type)
	}
	w.to.mu.Lock()
	defer w.to.mu.Unlock()
	p := &w.to.parts[part]
	p.Blocks, p.Bytes = append(p.Blocks, block), p.Bytes+int64(block.length)
	return nil
}
