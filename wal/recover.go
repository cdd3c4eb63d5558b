package wal

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

// Recovery says what to do with the records that a log holds.
type Recovery struct {
	// The log must hold the records from Start through End, and may hold later ones.
	Start, End LSN
	// Replay gets each record from Start on, and must not keep it.
	Replay func(lsn LSN, record []byte) error
	Logger *slog.Logger
}

// Open replays the log in dir and starts a new file. It cuts off a torn
// tail. It changes nothing if a record is missing or damaged before that.
func Open(fsys vfs.FS, dir string, r Recovery) (*Log, error) {
	if err := fsys.MkdirAll(dir); err != nil {
		return nil, err
	}
	l, tail, err := replay(fsys, dir, r)
	if err != nil {
		return nil, err
	}
	if err := l.removeOldSpares(); err != nil { // first, as the disk may be full
		return nil, err
	}
	// No later frame vouches for the tail: after a failed sync it may be in
	// the page cache only. Write it again before anything builds on it.
	l.tail = tail
	if err := l.startFile(spare{}); vfs.IsFull(err) && l.stub == "" {
		return l, nil // reads need no space, and the first Append or Repair tries again
	} else if err != nil {
		return nil, err
	}
	if err := errors.Join(l.removeStub(), l.Trim(r.Start)); err != nil {
		return nil, errors.Join(err, l.closeActive())
	}
	return l, nil
}

// removeStub removes the file that listFiles left out, unless the new one has taken its name.
func (l *Log) removeStub() error {
	if l.stub == "" || l.stub == l.path(*l.last()) {
		return nil
	}
	return l.remove(l.stub)
}

// Read replays the log in dir as Open does, but changes nothing.
func Read(fsys vfs.FS, dir string, r Recovery) error {
	_, _, err := replay(fsys, dir, r)
	return err
}

func replay(fsys vfs.FS, dir string, r Recovery) (_ *Log, tail [][]byte, err error) {
	l := &Log{fs: fsys, dir: dir, buffer: bufio.NewWriterSize(nil, bufferBytes), next: 1, rotateAt: rotateBytes}
	if err := l.listFiles(); err != nil {
		return nil, nil, err
	}
	if l.stub != "" {
		r.Logger.Warn("left out the log's last file, which ends before its header does", "file", l.stub)
		l.next = r.Start
	}
	needed := l.files[countObsolete(l.files, r.Start):]
	if len(needed) > 0 {
		l.next = needed[0].first
	}
	if l.next > r.Start {
		return nil, nil, damaged("the log in %s begins at record %d, but the catalog needs it from record %d", dir, l.next, r.Start)
	}
	for i, f := range needed {
		limit := LSN(math.MaxUint64)
		if i+1 < len(needed) {
			limit = needed[i+1].first
		}
		if tail, err = l.replayFile(f, limit, r); err != nil {
			return nil, nil, err
		}
	}
	if l.next <= r.End {
		return nil, nil, damaged("the log in %s ends before record %d, but the catalog has seen record %d", dir, l.next, r.End)
	}
	return l, tail, nil
}

func damaged(format string, args ...any) error {
	return fault.Damaged.Errorf(format, args...)
}

// names returns the log's files, with only their numbers set.
func (l *Log) names() (files []file, err error) {
	names, err := l.fs.List(l.dir)
	for _, name := range names {
		digits, isLog := strings.CutSuffix(name, fileSuffix)
		if number, err := strconv.ParseUint(digits, 16, 64); isLog && err == nil {
			files = append(files, file{number: number})
		}
	}
	return files, err
}

// listFiles reads the files' headers. It leaves out a last file that is too
// short to have one, and notes it as the stub.
func (l *Log) listFiles() error {
	all, err := l.names()
	if err != nil {
		return err
	}
	for _, f := range all {
		if l.stub != "" {
			return damaged("cannot read %s: it ends before its header does", l.stub)
		}
		header, err := l.read(&f, fileHeaderBytes)
		if err != nil {
			return err
		}
		if len(header) < fileHeaderBytes {
			l.stub = l.path(f)
			continue
		}
		if err := f.parseHeader(header); fault.Unsupported.Is(err) {
			return fmt.Errorf("cannot read %s: %w", l.path(f), err)
		} else if err != nil {
			return damaged("cannot read %s: %w", l.path(f), err)
		}
		l.files = append(l.files, f)
		l.bytes.Add(f.size)
	}
	return nil
}

// read returns at most limit bytes from the start of f, and sets its size.
func (l *Log) read(f *file, limit int64) (data []byte, err error) {
	r, err := l.fs.Open(l.path(*f))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	if f.size, err = r.Size(); err != nil {
		return nil, err
	}
	data = make([]byte, min(f.size, limit))
	_, err = io.ReadFull(io.NewSectionReader(r, 0, f.size), data)
	return data, err
}

// replayFile replays f's records before limit, and returns those of its last group.
func (l *Log) replayFile(f file, limit LSN, r Recovery) (tail [][]byte, err error) {
	data, err := l.read(&f, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	rest := data[fileHeaderBytes:]
	for l.next < limit {
		frame, ok := parseFrame(rest, f.salt)
		if !ok || frame.lsn != l.next {
			break
		}
		record, ok := frame.record(rest)
		if !ok {
			break
		}
		if frame.synced+1 == frame.lsn {
			tail = tail[:0]
		}
		if frame.lsn >= r.Start {
			if err := r.Replay(frame.lsn, record); err != nil {
				return nil, damaged("cannot replay record %d of %s: %w", frame.lsn, l.path(f), err)
			}
			tail = append(tail, record)
		}
		l.next, rest = l.next+1, rest[frameBytes+len(record):]
	}
	offset, isLast := len(data)-len(rest), limit == math.MaxUint64
	mark, isFrame := parseFrame(rest, f.salt)
	switch {
	case !isLast && l.next != limit, isLast && f.vouchesFor(rest, l.next):
		return nil, damaged("record %d, at byte %d of %s, is damaged or missing, and acknowledged records follow it", l.next, offset, l.path(f))
	case isLast && len(rest) > 0 && (!isFrame || mark.length != endLength):
		r.Logger.Warn("cut the log's unfinished or damaged end", "record", l.next, "file", l.path(f), "offset", offset, "bytes", len(rest))
	}
	return tail, nil
}

// vouchesFor reports whether a frame in b was written after record lsn had
// been synced, which tells damage to that record from a torn write.
func (f file) vouchesFor(b []byte, lsn LSN) bool {
	for ; len(b) >= frameBytes; b = b[1:] {
		if frame, ok := f.findFrame(b); ok && frame.synced >= lsn {
			return true
		}
	}
	return false
}
