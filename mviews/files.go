package mviews

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path/filepath"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/segments/codec"
)

const (
	fileMagic  = "ingestd groups 1\n"
	nameFormat = "%016x%016x-%016x%016x.grp"
	denseMark  = "\xff\xff\xff\xff" // in place of the blocks
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// files holds a piece for each stripe and rollup. They are not synced: one
// that a power cut has torn fails its checksum, and is computed again.
type files struct {
	fs  vfs.FS
	dir string

	mu    sync.Mutex
	sizes map[key]int64 // of the files that are complete, as far as is known
}

func (k key) fileName() string {
	return fmt.Sprintf(nameFormat, k.rollup.Hi, k.rollup.Lo, k.node.Hi, k.node.Lo)
}

func (k key) header() []byte { return []byte(fileMagic + k.fileName()) }

func openFiles(disk vfs.FS, dir string) (*files, error) {
	f := &files{fs: disk, dir: dir, sizes: map[key]int64{}}
	names, err := disk.List(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, name := range names {
		var k key
		if _, err := fmt.Sscanf(name, nameFormat, &k.rollup.Hi, &k.rollup.Lo, &k.node.Hi, &k.node.Lo); err != nil || k.fileName() != name {
			continue
		}
		if err := f.open(k, func(_ vfs.File, size int64) error { f.sizes[k] = size; return nil }); err != nil {
			f.sizes[k] = 0 // the first read reports and removes it
		}
	}
	return f, nil
}

func (f *files) path(k key) string { return filepath.Join(f.dir, k.fileName()) }

func (f *files) open(k key, use func(file vfs.File, size int64) error) error {
	file, err := f.fs.Open(f.path(k))
	if err != nil {
		return err
	}
	size, err := file.Size()
	if err == nil {
		err = use(file, size)
	}
	return errors.Join(err, file.Close())
}

func (f *files) has(k key) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, ok := f.sizes[k]
	return ok
}

func (f *files) bytesOf(rollup xxh3.Uint128) (total, largest int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for k, size := range f.sizes {
		if k.rollup == rollup {
			total, largest = total+size, max(largest, size)
		}
	}
	return total, largest
}

// read returns nil if there is no file. One that cannot be read is removed.
func (f *files) read(k key, schema *catalog.Table) (p *piece, err error) {
	if !f.has(k) {
		return nil, nil
	}
	err = f.open(k, func(file vfs.File, size int64) error {
		content := make([]byte, size)
		if _, err := file.ReadAt(content, 0); err != nil {
			return err
		}
		p, err = decode(content, k, schema)
		return err
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", f.path(k), err), f.remove(k))
	}
	return p, nil
}

func (f *files) write(k key, schema *catalog.Table, p *piece) error {
	content, err := encode(k, schema, p)
	if err == nil {
		err = f.fs.MkdirAll(f.dir)
	}
	if err == nil {
		err = f.remove(k) // what a failed write has left
	}
	if err != nil {
		return diskFailure(err)
	}
	file, err := f.fs.Create(f.path(k))
	if err != nil {
		return diskFailure(err)
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(diskFailure(err), f.remove(k))
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sizes[k] = int64(len(content))
	return nil
}

func (f *files) remove(k key) error {
	f.mu.Lock()
	delete(f.sizes, k)
	f.mu.Unlock()
	if err := f.fs.Remove(f.path(k)); !errors.Is(err, fs.ErrNotExist) {
		return diskFailure(err)
	}
	return nil
}

// diskFailure gives a code to an error that has none.
func diskFailure(err error) error {
	if _, hasCode := errors.AsType[*fault.Error](err); err == nil || hasCode {
		return err
	}
	return fault.DiskFailure.Errorf("cannot store the groups of a view: %w", err)
}

// sweep removes the files that are not live.
func (f *files) sweep(live map[key]bool) (err error) {
	var dead []key
	f.mu.Lock()
	for k := range f.sizes {
		if !live[k] {
			dead = append(dead, k)
		}
	}
	f.mu.Unlock()
	for _, k := range dead {
		err = errors.Join(err, f.remove(k))
	}
	return err
}

func encode(k key, schema *catalog.Table, p *piece) ([]byte, error) {
	var encoder codec.Encoder
	var scanner segments.Scanner
	var values vec.Vector
	content, le := k.header(), binary.LittleEndian
	if p.dense {
		content = append(content, denseMark...)
	}
	for _, part := range p.parts {
		for group := range part.Groups() {
			lo, hi := part.GroupRows(group)
			content = le.AppendUint32(content, uint32(hi-lo))
			for _, c := range schema.Columns {
				if err := part.Read(&scanner, c, group, &values); err != nil {
					return nil, err
				}
				chunk := encoder.Encode(nil, &values, codec.Compression{})
				content = append(le.AppendUint32(content, uint32(len(chunk))), chunk...)
			}
		}
	}
	return le.AppendUint32(content, crc32.Checksum(content, castagnoli)), nil
}

var errDamaged = errors.New("the file is damaged")

func decode(content []byte, k key, schema *catalog.Table) (*piece, error) {
	end, le := len(content)-crc32.Size, binary.LittleEndian
	if end < 0 || le.Uint32(content[end:]) != crc32.Checksum(content[:end], castagnoli) {
		return nil, errDamaged
	}
	rest, ok := bytes.CutPrefix(content[:end], k.header())
	if ok && string(rest) == denseMark {
		return densePiece, nil
	}
	// count takes a number of at most limit from rest.
	count := func(limit int) int {
		if ok = ok && len(rest) >= 4 && int(le.Uint32(rest)) <= limit; !ok {
			return 0
		}
		n := int(le.Uint32(rest))
		rest = rest[4:]
		return n
	}
	var decoder codec.Decoder
	var values vec.Vector
	rows := emptyRows(schema)
	for ok && len(rest) > 0 {
		n := count(vec.BatchRows)
		for _, column := range rows.Columns {
			size := count(len(rest) - 4)
			light, err := decoder.Inflate(nil, rest[:size])
			if err == nil {
				err = decoder.Decode(&values, column.Type, n, light)
			}
			if rest = rest[size:]; err != nil {
				return nil, err
			}
			column.AppendRange(&values, 0, n)
		}
		rows.Len += n
	}
	if !ok {
		return nil, errDamaged
	}
	return newPiece(schema, rows), nil
}
