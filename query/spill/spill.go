// Package spill keeps batches on disk for operators that have run out of memory.
//
// Invariants: a file is private to its operator, is never synced, and is gone
// after Close or the next Open of its folder. Every block is checked when it is
// read. A write is refused before it takes the disk space that the log needs.
package spill

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/scratch"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// A block is a small part of the memory for queries, since an operator holds dozens.
const (
	blockShare                   = 2048
	minBlockBytes, maxBlockBytes = 8 << 10, 512 << 10
)

// Folder holds the files of all queries. It is safe for concurrent use.
type Folder struct {
	fs         vfs.FS
	dir        string
	blockBytes int

	space    *scratch.Space
	lastFile atomic.Uint64
	total    atomic.Int64
}

// Open removes what a crash has left in dir, which is made at first need. queryMemory sizes the blocks.
func Open(fsys vfs.FS, dir string, queryMemory int64) (*Folder, error) {
	names, err := fsys.List(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	for _, name := range names {
		err = errors.Join(err, fsys.Remove(filepath.Join(dir, name)))
	}
	if err != nil {
		return nil, fault.DiskFailure.Errorf("emptying the folder of spill files: %w", err)
	}
	blockBytes := int(min(max(queryMemory/blockShare, minBlockBytes), maxBlockBytes))
	return &Folder{fs: fsys, dir: dir, blockBytes: blockBytes, space: scratch.In(fsys, dir)}, nil
}

// Bytes returns the size of the present files, and of all since Open.
func (d *Folder) Bytes() (held, total int64) { return d.space.Held(), d.total.Load() }

// Usage is how much one operator has spilled.
type Usage struct{ Rows, Bytes atomic.Int64 }

// File holds batches of the same types. It is safe for concurrent use, but for Close.
type File struct {
	folder *Folder
	types  []vec.Type
	usage  *Usage

	mu      sync.Mutex
	path    string
	file    vfs.File // nil until the first write
	size    int64
	failure error // of a write, after which the file's end is unknown
}

// Block is the place of a batch in a File.
type Block struct {
	offset   int64
	length   uint32
	checksum uint32
}

// NewFile returns a file that reaches the disk at its first write. The caller must Close it.
func (d *Folder) NewFile(types []vec.Type, usage *Usage) *File {
	return &File{folder: d, types: types, usage: usage}
}

// BlockBytes returns the size that a batch should have.
func (f *File) BlockBytes() int { return f.folder.blockBytes }

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	buffers    = sync.Pool{New: func() any { return new([]byte) }}
)

func recycle(buffer *[]byte) {
	if cap(*buffer) <= 4*maxBlockBytes {
		buffers.Put(buffer)
	}
}

// Write appends a batch of Flat vectors.
func (f *File) Write(b vec.Batch) (Block, error) {
	buffer := buffers.Get().(*[]byte)
	defer recycle(buffer)
	*buffer = appendBatch((*buffer)[:0], b)
	if len(*buffer) > maxEncodedBytes {
		return Block{}, fault.LimitExceeded.Errorf("a batch of more than 2 GiB would have to be spilled to disk")
	}
	block := Block{length: uint32(len(*buffer)), checksum: crc32.Checksum(*buffer, castagnoli)}
	f.mu.Lock()
	defer f.mu.Unlock()
	if block.offset = f.size; f.failure == nil {
		f.failure = f.append(*buffer)
	}
	if f.failure != nil {
		return Block{}, fault.SpillFailed.Errorf("the query does not fit in memory, and cannot spill to disk: %w", f.failure).
			WithHint("narrow the query, free disk space or raise --memory-limit")
	}
	f.usage.Rows.Add(int64(b.Len))
	f.usage.Bytes.Add(int64(block.length))
	return block, nil
}

func (f *File) append(data []byte) error {
	d := f.folder
	if f.file == nil {
		if err := d.fs.MkdirAll(d.dir); err != nil {
			return err
		}
		f.path = filepath.Join(d.dir, fmt.Sprintf("%016x.spill", d.lastFile.Add(1)))
		file, err := d.fs.Create(f.path)
		if err != nil {
			return err
		}
		f.file = file
	}
	if err := d.space.Claim(int64(len(data))); err != nil {
		return err
	}
	f.size += int64(len(data))
	d.total.Add(int64(len(data)))
	_, err := f.file.Write(data)
	return err
}

// Read makes dst, which may be the zero Batch, the batch that was written as a block.
func (f *File) Read(dst *vec.Batch, block Block) error {
	buffer := buffers.Get().(*[]byte)
	defer recycle(buffer)
	*buffer = resize(*buffer, int(block.length))
	if n, err := f.file.ReadAt(*buffer, block.offset); n < len(*buffer) {
		return fault.SpillFailed.Errorf("reading the spill file %s: %w", f.path, err)
	}
	if crc32.Checksum(*buffer, castagnoli) != block.checksum {
		return fault.Damaged.Errorf("the spill file %s is damaged at byte %d", f.path, block.offset)
	}
	readBatch(dst, f.types, *buffer)
	return nil
}

// Close removes the file. It may be called twice.
func (f *File) Close() error {
	if f.file == nil {
		return nil
	}
	err := errors.Join(f.file.Close(), f.folder.fs.Remove(f.path))
	f.folder.space.Release(f.size)
	if f.file = nil; err != nil {
		return fault.SpillFailed.Errorf("removing a spill file: %w", err)
	}
	return nil
}
