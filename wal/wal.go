// Package wal keeps accepted rows safe until a segment holds them.
//
// The log is a sequence of numbered records in a folder of files, laid out
// as docs/format.md describes.
//
// Invariants: Append succeeds only after its records and all earlier ones
// are synced. After an I/O failure the file is abandoned, because a retried
// sync can report success for lost bytes; the next file's header names the
// first record in it, which voids whatever the old file has from there on.
// A file gets its name only once that header is synced.
package wal

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/vfs"
)

// LSN numbers the records from 1, without gaps.
type LSN = uint64

const (
	// MaxRecordBytes is the size of the largest record.
	MaxRecordBytes = 1 << 30
	// rotateBytes is where a file ends, and so the step by which the log shrinks.
	rotateBytes = 32 << 20
	// bufferBytes gathers a group of small records into one write.
	bufferBytes = 128 << 10
	// A sync takes twice as long if the file has grown. So once a file has had padAfter
	// groups, one of under smallGroup bytes that grows it adds zeros for the next ones.
	padAfter, smallGroup, padBytes = 32, 32 << 10, 512 << 10
)

var padding [padBytes]byte

// Log is an open write-ahead log. It is safe for concurrent use.
type Log struct {
	fs    vfs.FS
	dir   string
	stub  string // the path of a last file that Open found without a header
	bytes atomic.Int64
	sound atomic.Bool // active is open, and its name durable

	rotateAt int64
	trimMu   sync.Mutex // is taken first, and held while obsolete files become spares
	sparesMu sync.Mutex
	spares   []spare // oldest first

	mu     sync.Mutex
	files  []file   // oldest first
	active vfs.File // the last of files; nil after a failure or Retire
	buffer *bufio.Writer
	next   LSN
	// tail is the last records before next, while no file that Open or a later call began has them.
	tail [][]byte
}

type file struct {
	number uint64
	first  LSN
	salt   uint32
	size   int64
	length int64 // if more than size, the rest is padding or a spare's leftovers
	groups int
	// mayBeSpare says that this process filled it without a failure, and has not retired it.
	mayBeSpare bool
}

func (l *Log) path(f file) string {
	return filepath.Join(l.dir, fmt.Sprintf("%016x%s", f.number, fileSuffix))
}

// Bytes returns the size of the log's files.
func (l *Log) Bytes() int64 { return l.bytes.Load() }

// Append makes the records durable with one sync, and returns the first's
// number. After an error they may still be replayed, until a later Append or
// Repair succeeds.
func (l *Log) Append(records [][]byte) (LSN, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	if l.active == nil {
		err = l.startFile(spare{})
	} else if l.last().size >= l.rotateAt {
		l.last().mayBeSpare = true
		err = l.startFile(l.takeSpare())
	}
	if err != nil {
		return 0, err
	}
	first, size := l.next, l.last().size
	if err := l.write(first, records); err != nil {
		return 0, errors.Join(err, l.closeActive(), l.shrink(size))
	}
	l.next += LSN(len(records))
	return first, nil
}

// shrink gives back the space of a failed write, which may have filled the disk.
func (l *Log) shrink(size int64) error {
	if err := l.fs.Truncate(l.path(*l.last()), size); err != nil {
		return err
	}
	l.bytes.Add(size - l.last().size)
	l.last().size = size
	return nil
}

func (l *Log) last() *file { return &l.files[len(l.files)-1] }

func (l *Log) write(first LSN, records [][]byte) error {
	f := l.last()
	start := f.size
	l.buffer.Reset(io.NewOffsetWriter(l.active, start))
	if start == 0 {
		if err := l.put(f.appendHeader(l.buffer.AvailableBuffer())); err != nil {
			return err
		}
	}
	for i, record := range records {
		frame := newFrame(first+LSN(i), first-1, record)
		if err := l.put(frame.append(l.buffer.AvailableBuffer(), f.salt)); err != nil {
			return err
		}
		if err := l.put(record); err != nil {
			return err
		}
	}
	var zeros []byte
	if f.groups++; f.size >= f.length && f.groups > padAfter && f.size-start < smallGroup {
		zeros, f.length = padding[:], f.size+frameBytes+padBytes
	}
	if f.size < f.length { // the next group overwrites this mark
		end := frame{lsn: first + LSN(len(records)), synced: first - 1, length: endLength}
		if _, err := l.buffer.Write(end.append(l.buffer.AvailableBuffer(), f.salt)); err != nil {
			return err
		}
	}
	if _, err := l.buffer.Write(zeros); err != nil {
		return err
	}
	if err := l.buffer.Flush(); err != nil {
		return err
	}
	return l.active.Sync()
}

func (l *Log) put(p []byte) error {
	n, err := l.buffer.Write(p)
	l.last().size += int64(n)
	l.bytes.Add(int64(n))
	return err
}

// Repair makes sure that no record of a failed Append can be replayed.
func (l *Log) Repair() error {
	if l.sound.Load() {
		return nil // without waiting for a sync that is under way
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active != nil {
		return nil
	}
	return l.startFile(spare{})
}

// startFile begins a file with l.tail, or else at record l.next, over a spare unless that is
// zero. It never returns to the old file, which the new one voids if it survives.
func (l *Log) startFile(over spare) error {
	if err := l.closeActive(); err != nil {
		return err
	}
	f := file{number: 1, first: l.next - LSN(len(l.tail)), salt: rand.Uint32(), length: over.size}
	if len(l.files) > 0 {
		f.number = l.last().number + 1
	}
	draft, open := over.path, l.fs.Reuse
	if draft == "" {
		draft, open = filepath.Join(l.dir, draftName), l.fs.Create
		if err := l.remove(draft); err != nil {
			return err
		}
	}
	active, err := open(draft)
	if err != nil {
		return errors.Join(err, l.remove(draft))
	}
	l.files, l.active = append(l.files, f), active
	if err = l.write(f.first, l.tail); err != nil {
		l.bytes.Add(-l.last().size)
		l.files = l.files[:len(l.files)-1]
	} else if err = l.fs.Rename(draft, l.path(f)); err == nil {
		err = l.fs.SyncDir(l.dir)
	}
	if err != nil {
		return errors.Join(err, l.closeActive(), l.remove(draft))
	}
	l.tail = nil
	l.sound.Store(true)
	return nil
}

func (l *Log) closeActive() error {
	if l.active == nil {
		return nil
	}
	active := l.active
	l.active = nil
	l.sound.Store(false)
	return active.Close()
}

func (l *Log) remove(path string) error {
	if err := l.fs.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Trim removes the files that hold only records before start. The caller
// must have made sure that Open is never asked for those.
func (l *Log) Trim(start LSN) error {
	l.trimMu.Lock()
	defer l.trimMu.Unlock()
	obsolete, busy, err := l.detach(start)
	// Removing a large file is slow, so appends must not wait for it. Open
	// removes whatever is left behind.
	return errors.Join(err, l.discard(obsolete, busy))
}

// Retire keeps later records out of the present files, and those files from being reused.
// Once Trim has passed the present records, no file has a byte of them or of earlier ones.
func (l *Log) Retire() (err error) {
	l.trimMu.Lock()
	defer l.trimMu.Unlock()
	spares := l.takeAllSpares()
	l.mu.Lock()
	for i := range l.files {
		l.files[i].mayBeSpare = false
	}
	if l.active != nil && l.last().first < l.next {
		err = l.closeActive()
	}
	l.mu.Unlock()
	return errors.Join(err, l.removeSpares(spares))
}

// detach also reports whether any record is still needed.
func (l *Log) detach(start LSN) (obsolete []file, busy bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active == nil || start >= l.next && l.last().first < l.next {
		if err := l.startFile(spare{}); err != nil {
			return nil, false, err
		}
	}
	n := countObsolete(l.files, start)
	obsolete, l.files = l.files[:n:n], l.files[n:]
	return obsolete, start < l.next, nil
}

// countObsolete returns how many files come before the last that begins at or before start.
func countObsolete(files []file, start LSN) int {
	n := 0
	for n+1 < len(files) && files[n+1].first <= start {
		n++
	}
	return n
}

// Close ends the log with an empty file. Its header vouches for all records,
// so that damage to the last of them cannot pass for a torn write.
func (l *Log) Close() error {
	l.trimMu.Lock()
	defer l.trimMu.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.active == nil || l.last().first < l.next {
		if err := l.startFile(spare{}); err != nil {
			return err
		}
	}
	return errors.Join(l.closeActive(), l.removeSpares(l.takeAllSpares()))
}
