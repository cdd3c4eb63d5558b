package segments

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
)

// File holds a segment's bytes. An error that is a *fault.Error keeps its code.
type File interface {
	io.ReaderAt
	io.Closer
	Size() (int64, error)
}

// RemoteFile is a File whose values may be far away.
type RemoteFile interface {
	File
	// Remote returns a reader that waits no longer than ctx lasts, or nil while the values are on disk.
	Remote(ctx context.Context) io.ReaderAt
}

// Reader is an open segment. It is safe for concurrent use.
type Reader struct {
	file File
	path string
	id   uint64
	size int64

	layout    Layout
	positions map[uint32]int
	stripes   []*Stripe
	rows      int

	unreadable error // see Unreadable
	damage     atomic.Pointer[error]
}

// OpenFile reads the footer of a segment's file, which it takes charge of. Errors
// call it by path. id names the segment in a Cache, and is never given to another.
func OpenFile(file File, path string, id uint64) (*Reader, error) {
	r := &Reader{file: file, path: path, id: id}
	if err := r.load(); err != nil {
		_ = r.file.Close() // only read, and the first error says more
		return nil, err
	}
	return r, nil
}

// Layout returns the layout that the segment was written with. The caller only reads it.
func (r *Reader) Layout() Layout { return r.layout }

// Column returns the column with this ID, if the segment has it.
func (r *Reader) Column(id uint32) (Column, bool) {
	if i, ok := r.positions[id]; ok {
		return r.layout.Columns[i], true
	}
	return Column{}, false
}

// Rows returns the number of rows.
func (r *Reader) Rows() int { return r.rows }

// Size returns the bytes of the file.
func (r *Reader) Size() int64 { return r.size }

// Stripes returns the stripes in row order. The caller only reads the slice.
func (r *Reader) Stripes() []*Stripe { return r.stripes }

// Close closes the file.
func (r *Reader) Close() error {
	for _, s := range r.stripes {
		if s.slot.Budget != nil {
			s.slot.Empty()
		}
	}
	return r.file.Close()
}

func (r *Reader) load() (err error) {
	if r.size, err = r.file.Size(); err != nil {
		return r.failure("", &diskError{err})
	}
	header, err := r.readAt(r.file, nil, 0, headerSize)
	if err == nil {
		err = checkHeader(header, magic)
	}
	if err != nil {
		return r.failure(", header", err)
	}
	return r.loadFooter()
}

func (r *Reader) loadFooter() error {
	footer, err := r.readFooter()
	if err == nil {
		err = r.parseFooter(footer)
	}
	if err != nil {
		return r.failure(", footer", err)
	}
	return nil
}

func appendHeader(dst []byte, magic string) []byte {
	header := binary.LittleEndian.AppendUint32([]byte(magic), formatVersion)
	return binary.LittleEndian.AppendUint32(append(dst, header...), checksum(header))
}

func checkHeader(header []byte, magic string) error {
	version := binary.LittleEndian.Uint32(header[8:])
	switch {
	case string(header[:8]) != magic:
		return errors.New("not a segment file")
	case checksum(header[:12]) != binary.LittleEndian.Uint32(header[12:]):
		return errChecksum
	case version > formatVersion:
		return errNewer("format version", int(version))
	case version == 0:
		return errMalformed
	default:
		return nil
	}
}

func (r *Reader) readFooter() ([]byte, error) {
	end := r.size - trailerSize
	trailer, err := r.readAt(r.file, nil, end, trailerSize)
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint64(trailer)
	if string(trailer[12:]) != magic || length == 0 || length > uint64(end) {
		return nil, errors.New("the file is cut short or its trailer is damaged")
	}
	return r.read(nil, block{offset: end - int64(length), length: int64(length), checksum: binary.LittleEndian.Uint32(trailer[8:])})
}

func (r *Reader) parseFooter(footer []byte) (err error) {
	p := parser{rest: footer}
	p.sections(func(tag int, section *parser) bool {
		if tag != tagStripe {
			return r.layout.parseSection(tag, section)
		}
		s := &Stripe{reader: r, number: len(r.stripes), firstRow: r.rows, starts: []uint32{0}}
		section.sections(s.parseSection)
		section.require(s.Rows() > 0 && s.seriesCount <= s.Rows() && s.directoryBlock.offset > 0)
		section.require((s.seriesCount > 0) == (r.layout.SeriesColumns > 0))
		r.stripes, r.rows = append(r.stripes, s), r.rows+s.Rows()
		return true
	})
	if p.err != nil {
		return p.err
	}
	r.positions, err = r.layout.positions()
	return err
}

// read returns a block's bytes, checked, reusing buf.
func (r *Reader) read(buf []byte, b block) ([]byte, error) { return r.readFrom(nil, buf, b) }

// remote returns the way to values that sc must be able to stop waiting for, or nil. sc may be nil.
func (r *Reader) remote(sc *Scanner) io.ReaderAt {
	if file, ok := r.file.(RemoteFile); ok && sc != nil {
		return file.Remote(cmp.Or(sc.Context, context.Background()))
	}
	return nil
}

// readFrom is read, through remote unless that is nil.
func (r *Reader) readFrom(remote io.ReaderAt, buf []byte, b block) ([]byte, error) {
	buf, err := r.readAt(cmp.Or[io.ReaderAt](remote, r.file), buf, b.offset, b.length)
	if err == nil && checksum(buf) != b.checksum {
		return nil, errChecksum
	}
	return buf, err
}

func (r *Reader) readAt(file io.ReaderAt, buf []byte, offset, length int64) ([]byte, error) {
	if r.unreadable != nil {
		return nil, r.unreadable
	}
	if offset < 0 || length > r.size-offset {
		return nil, io.ErrUnexpectedEOF
	}
	buf = slices.Grow(buf[:0], int(length))[:length]
	if err := readFull(file, buf, offset); err != nil {
		return nil, err
	}
	return buf, nil
}

func readFull(file io.ReaderAt, buf []byte, offset int64) error {
	switch n, err := file.ReadAt(buf, offset); {
	case n == len(buf):
		return nil
	case errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	default:
		return &diskError{err}
	}
}

// diskError is a failure to get bytes, where other errors say that they are wrong.
type diskError struct{ error }

func (e *diskError) Unwrap() error { return e.error }

// failure gives err its code and its place in the file.
func (r *Reader) failure(place string, err error) error {
	if r.unreadable != nil {
		return r.unreadable
	}
	if err = failure("segment "+r.path+place, err); IsDamage(err) {
		r.damage.Store(&err)
	}
	return err
}

func failure(place string, err error) error {
	_, unread := errors.AsType[*diskError](err)
	switch known, hasCode := errors.AsType[*fault.Error](err); {
	case unread && hasCode, fault.Unsupported.Is(err):
		return known.Code.Errorf("%s: %w", place, err)
	case unread:
		return fault.DiskFailure.Errorf("reading %s: %w", place, err)
	default:
		return fault.Damaged.Errorf("%s is damaged: %w", place, err)
	}
}
