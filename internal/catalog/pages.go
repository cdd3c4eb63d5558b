package catalog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
)

// bbolt trusts its pages: a damaged one can make it loop, fault, or hand out a
// page that is in use. So its layout is read here first, trusting nothing.
const (
	pageHeaderBytes   = 16 // number, flags, count of elements, further pages
	elementBytes      = 16
	bucketHeaderBytes = 16 // root page, sequence
	metaBytes         = 64

	branchPage  = 1
	leafPage    = 2
	bucketEntry = 1

	minPageBytes, maxPageBytes = 1 << 10, 1 << 16
	// firstPages are those of a file that has never been committed to.
	firstPages = 4
	maxDepth   = 64
)

var native = binary.NativeEndian

// meta is what one of the two meta pages says.
type meta struct{ pageBytes, root, pages, transaction uint64 }

func readMeta(file io.ReaderAt, offset int64) (meta, bool) {
	b := make([]byte, metaBytes)
	if _, err := file.ReadAt(b, offset+pageHeaderBytes); err != nil {
		return meta{}, false
	}
	sum := fnv.New64a()
	_, _ = sum.Write(b[:56]) // a hash cannot fail
	m := meta{uint64(native.Uint32(b[8:])), native.Uint64(b[16:]), native.Uint64(b[40:]), native.Uint64(b[48:])}
	return m, sum.Sum64() == native.Uint64(b[56:]) && m.pageBytes >= minPageBytes && m.pageBytes <= maxPageBytes
}

// newestMeta returns the meta page that bbolt goes by, and how many are sound.
func newestMeta(file io.ReaderAt) (newest meta, sound int) {
	for offset := int64(0); offset <= maxPageBytes; offset = max(2*offset, minPageBytes) {
		if m, ok := readMeta(file, offset); ok && (offset == 0 || uint64(offset) == m.pageBytes) {
			if sound++; m.transaction >= newest.transaction {
				newest = m
			}
		}
	}
	return newest, sound
}

// walk visits the values that a meta page leads to, and goes on past damage.
type walk struct {
	meta
	file   io.ReaderAt
	seen   map[uint64]bool
	bucket func(path [][]byte)
	value  func(path [][]byte, key, value []byte)
	damage func(error)
}

// span says which keys belong in a page: first, unless nil, and others below limit, unless nil.
type span struct{ first, limit []byte }

func (w *walk) page(number uint64, path [][]byte, keys span, depth int) {
	page, err := w.read(number)
	if err == nil && depth > maxDepth {
		err = errMalformed
	}
	if err == nil {
		err = w.elements(page, path, keys, depth)
	}
	if err != nil {
		w.damage(fmt.Errorf("page %d: %w", number, err))
	}
}

func (w *walk) read(number uint64) ([]byte, error) {
	var page []byte
	for at, last := number, number; at <= last; at++ {
		if at < 2 || at >= w.pages || w.seen[at] {
			return nil, errMalformed
		}
		w.seen[at], page = true, append(page, make([]byte, w.pageBytes)...)
		if _, err := w.file.ReadAt(page[(at-number)*w.pageBytes:], int64(at*w.pageBytes)); err != nil {
			return nil, err
		}
		last = number + uint64(native.Uint32(page[12:]))
	}
	if native.Uint64(page) != number {
		w.damage(fmt.Errorf("page %d: %w", number, errMalformed))
	}
	return page, nil
}

type element struct {
	key, value []byte
	flags      uint32
	child      uint64
}

func parseElement(b []byte, isBranch bool) (e element, ok bool) {
	field := func(i int) uint64 { return uint64(native.Uint32(b[4*i:])) }
	start, keyBytes, valueBytes := field(1), field(2), field(3)
	if isBranch {
		start, keyBytes, valueBytes, e.child = field(0), field(1), 0, native.Uint64(b[8:])
	} else {
		e.flags = uint32(field(0))
	}
	if keyBytes == 0 || start+keyBytes+valueBytes > uint64(len(b)) {
		return e, false
	}
	e.key, e.value = b[start:][:keyBytes], b[start+keyBytes:][:valueBytes]
	return e, true
}

func (w *walk) elements(page []byte, path [][]byte, keys span, depth int) (err error) {
	kind, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	if kind != branchPage && kind != leafPage || pageHeaderBytes+count*elementBytes > len(page) || count == 0 && (kind == branchPage || keys.first != nil) {
		return errMalformed
	}
	var all []element
	for i := range count {
		if e, ok := parseElement(page[pageHeaderBytes+i*elementBytes:], kind == branchPage); ok {
			all = append(all, e)
		} else {
			err = errMalformed
		}
	}
	for i, e := range all {
		limit := keys.limit
		if i+1 < len(all) {
			limit = all[i+1].key
		}
		if i == 0 && keys.first != nil && !bytes.Equal(e.key, keys.first) || limit != nil && bytes.Compare(e.key, limit) >= 0 || e.flags > bucketEntry {
			err = errMalformed
		}
		switch {
		case kind == branchPage:
			w.page(e.child, path, span{e.key, limit}, depth+1)
		case e.flags&bucketEntry == 0:
			w.value(path, e.key, e.value)
		case !w.enter(append(path[:len(path):len(path)], e.key), e.value, depth+1):
			err = errMalformed
		}
	}
	return err
}

// enter walks a bucket. A small one has its only page in its header.
func (w *walk) enter(path [][]byte, header []byte, depth int) bool {
	if len(header) < bucketHeaderBytes || depth > maxDepth {
		return false
	}
	w.bucket(path)
	root, inline := native.Uint64(header), header[bucketHeaderBytes:]
	if len(inline) == 0 {
		w.page(root, path, span{}, depth)
		return true
	}
	return len(inline) >= pageHeaderBytes && native.Uint16(inline[8:]) == leafPage && w.elements(inline, path, span{}, depth) == nil && root == 0
}
