package segments

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"

	"github.com/ingestd/ingestd/internal/vfs"
)

const (
	stubMagic      = "INGDSTB\n"
	stubHeaderSize = headerSize + 16 // the segment's size, the number of extents, the key's length
	extentSize     = 20              // its offset in the segment and in the stub, its checksum
	maxKeyBytes    = 1024            // as in S3
)

// Stub is what stays on disk of a segment that has moved to an object store:
// every byte but the chunks and dictionaries, so that all pruning is local.
// Its table of extents is searched in the file and costs no memory. It is safe
// for concurrent use.
type Stub struct {
	// Key names the object, which is the whole segment.
	Key string

	file    vfs.File
	path    string
	size    int64 // of the segment
	extents int
}

// Extent is a run of a segment's bytes.
type Extent struct {
	Offset, Length int64
	at             int64 // in the stub; 0 if only the object has them
	checksum       uint32
}

// Holds reports whether these are the bytes of an extent that only the object has.
func (e Extent) Holds(bytes []byte) bool { return checksum(bytes) == e.checksum }

// OpenStub reads a stub's header.
func OpenStub(fsys vfs.FS, path string) (*Stub, error) {
	s := &Stub{path: path}
	var err error
	if s.file, err = fsys.Open(path); err != nil {
		return nil, s.failure(&diskError{err})
	}
	if err := s.load(); err != nil {
		_ = s.file.Close() // only read, and the first error says more
		return nil, s.failure(err)
	}
	return s, nil
}

func (s *Stub) load() error {
	header := make([]byte, stubHeaderSize)
	if err := readFull(s.file, header, 0); err != nil {
		return err
	}
	if err := checkHeader(header, stubMagic); err != nil {
		return err
	}
	p := parser{rest: header[headerSize:]}
	size, extents, keyBytes := p.fixed(8), p.fixed(4), p.fixed(4)
	if keyBytes > maxKeyBytes {
		return errMalformed
	}
	rest := make([]byte, keyBytes+crc32.Size)
	if err := readFull(s.file, rest, stubHeaderSize); err != nil {
		return err
	}
	if checksum(append(header, rest[:keyBytes]...)) != binary.LittleEndian.Uint32(rest[keyBytes:]) {
		return errChecksum
	}
	if size > math.MaxInt64 || extents == 0 || extents > math.MaxInt32 {
		return errMalformed
	}
	s.Key, s.size, s.extents = string(rest[:keyBytes]), int64(size), int(extents)
	return nil
}

// SegmentSize returns the bytes of the object.
func (s *Stub) SegmentSize() int64 { return s.size }

// File returns the stub's own file.
func (s *Stub) File() vfs.File { return s.file }

// Close closes the file.
func (s *Stub) Close() error { return s.file.Close() }

// ReadAt fills p with the segment's bytes from an offset. fetch returns the
// bytes of an extent that only the object has.
func (s *Stub) ReadAt(p []byte, offset int64, fetch func(Extent) ([]byte, error)) error {
	for len(p) > 0 {
		e, err := s.extentAt(offset)
		if err != nil {
			return s.failure(err)
		}
		skip := offset - e.Offset
		part := p[:min(int64(len(p)), e.Length-skip)]
		if e.at == 0 {
			bytes, err := fetch(e)
			if err != nil {
				return err
			}
			copy(part, bytes[skip:])
		} else if err := readFull(s.file, part, e.at+skip); err != nil {
			return s.failure(err)
		}
		p, offset = p[len(part):], offset+int64(len(part))
	}
	return nil
}

// extentAt trusts the table no further than is safe. If that is damaged, the
// bytes are the wrong ones, and the block that they belong to fails its checksum.
func (s *Stub) extentAt(offset int64) (Extent, error) {
	var entries [2 * extentSize]byte
	for lo, hi := 0, s.extents; lo < hi; {
		i := (lo + hi) / 2
		if err := readFull(s.file, entries[:], stubTableAt(s.Key)+int64(i)*extentSize); err != nil {
			return Extent{}, err
		}
		p := parser{rest: entries[:]}
		e := Extent{Offset: int64(p.fixed(8)), at: int64(p.fixed(8)), checksum: uint32(p.fixed(4))}
		switch end := int64(p.fixed(8)); {
		case e.Offset < 0 || end > s.size || e.at < 0 || e.at > s.size+math.MaxInt32*extentSize:
			return Extent{}, errMalformed
		case offset < e.Offset:
			hi = i
		case offset >= end:
			lo = i + 1
		default:
			e.Length = end - e.Offset
			return e, nil
		}
	}
	return Extent{}, errMalformed
}

func stubTableAt(key string) int64 { return stubHeaderSize + int64(len(key)) + crc32.Size }

// Verify checks every byte of the stub.
func (s *Stub) Verify() error {
	size, err := s.file.Size()
	if err != nil {
		return s.failure(&diskError{err})
	}
	sum, stored := crc32.New(castagnoli), make([]byte, crc32.Size)
	if _, err := io.Copy(sum, io.NewSectionReader(s.file, 0, size-crc32.Size)); err != nil {
		return s.failure(&diskError{err})
	}
	if err := readFull(s.file, stored, size-crc32.Size); err != nil {
		return s.failure(err)
	}
	if sum.Sum32() != binary.LittleEndian.Uint32(stored) {
		return s.failure(errChecksum)
	}
	return nil
}

func (s *Stub) failure(err error) error { return failure("stub "+s.path, err) }
