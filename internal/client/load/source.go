package load

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/ingestd/ingestd/ingest"
)

// source is the bytes of a file or of a pipe.
type source struct {
	identity string // the absolute path of a file
	size     int64  // -1 for a pipe
	parquet  bool
	// content is what an ordinary file had when it was opened, however it grows. pipe stands for it otherwise.
	content *io.SectionReader
	pipe    io.Reader
	read    atomic.Int64 // in this pass

	ended    func() error // why reading must stop, or nil
	stop     func()
	closers  []func() error
	unpacked io.Reader // of this pass
}

func openSource(ctx context.Context, path string, stdin io.Reader) (_ *source, err error) {
	ctx, stop := context.WithCancel(ctx)
	s, from := &source{size: -1, ended: ctx.Err, stop: stop}, stdin
	defer func() {
		if err != nil {
			err = errors.Join(err, s.close())
		}
	}()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, errors.Unwrap(err) // without the path, which the message starts with
		}
		from, s.closers = file, append(s.closers, file.Close)
	}
	if file, ok := from.(*os.File); ok {
		info, err := file.Stat()
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			return nil, errors.New("it is a folder; name the files in it")
		}
		// Files under /proc have no size, and yet content.
		if at, err := file.Seek(0, io.SeekCurrent); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			s.useFile(file, at, info.Size()-at)
			if path != "-" {
				s.identity, err = filepath.Abs(path)
			}
			return s, err
		}
	}
	// A read of a pipe cannot be interrupted, but a read of this one can.
	reader, writer := io.Pipe()
	go func() {
		_, err := io.Copy(writer, from)
		writer.CloseWithError(err)
	}()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	s.pipe = reader
	return s, nil
}

func (s *source) useFile(file io.ReaderAt, start, size int64) {
	s.content, s.size = io.NewSectionReader(file, start, size), size
}

func (s *source) rereadable() bool { return s.content != nil }

func (s *source) close() (err error) {
	s.stop()
	for _, closer := range s.closers {
		err = errors.Join(err, closer())
	}
	return err
}

// counted reads for a source.
type counted struct {
	*source
	from io.Reader
}

func (c counted) Read(p []byte) (int, error) {
	if err := c.ended(); err != nil {
		return 0, err
	}
	n, err := c.from.Read(p)
	c.read.Add(int64(n))
	return n, err
}

func (s *source) fromStart() io.Reader {
	if s.read.Store(0); s.rereadable() {
		return counted{s, io.NewSectionReader(s.content, 0, s.size)}
	}
	return counted{s, s.pipe}
}

// done returns how many bytes a pass has got through.
func (s *source) done(splitter *ingest.Splitter) int64 {
	if rows, all := splitter.Rows(); all > 0 {
		return int64(float64(s.size) * float64(min(rows, all)) / float64(all))
	}
	return s.read.Load()
}

// split begins a pass.
func (s *source) split(params url.Values, sizes ingest.Sizes) (*ingest.Splitter, error) {
	text, packed, err := s.unpack(bufio.NewReader(s.fromStart()))
	if err != nil {
		return nil, err
	}
	head, err := peek(text)
	if err != nil {
		return nil, err
	}
	if s.unpacked, s.parquet = text, ingest.IsParquet(head, params); !s.parquet {
		return ingest.Split(text, params, sizes)
	}
	if s.unpacked = nil; packed || !s.rereadable() {
		if err := s.spool(text); err != nil {
			return nil, err
		}
	}
	return ingest.SplitParquet(s.content, s.size, params, sizes)
}

// peek returns enough of a file to know it by.
func peek(r *bufio.Reader) ([]byte, error) {
	head, err := r.Peek(8)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// unpack knows gzip and zstd by their first bytes.
func (s *source) unpack(raw *bufio.Reader) (_ *bufio.Reader, packed bool, _ error) {
	switch head, err := peek(raw); {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		r, err := gzip.NewReader(raw)
		return bufio.NewReader(unpacking{"gzip", r}), true, err
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), len(head) > 3 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18":
		// The second is a skippable frame, with which pzstd starts. Without concurrency the reader needs no Close.
		r, err := zstd.NewReader(raw, zstd.WithDecoderConcurrency(1))
		return bufio.NewReader(unpacking{"zstd", r}), true, err
	default:
		return raw, false, err
	}
}

// unpacking names the compression in an error.
type unpacking struct {
	name string
	from io.Reader
}

func (u unpacking) Read(p []byte) (int, error) {
	n, err := u.from.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("its %s stream is damaged or cut off: %w", u.name, err)
	}
	return n, err
}

// spool copies to a temporary file, since Parquet is read from its end.
func (s *source) spool(from io.Reader) error {
	file, err := os.CreateTemp("", "ingestd-import-*.parquet")
	if err != nil {
		return err
	}
	s.closers = append(s.closers, file.Close, func() error { return os.Remove(file.Name()) })
	size, err := io.Copy(file, from)
	s.useFile(file, 0, size)
	return err
}

// digest ends a pass over a file, so that damage shows before anything is stored, and writes all its bytes to hash.
func (s *source) digest(hash io.Writer) error {
	if s.unpacked != nil {
		if _, err := io.Copy(io.Discard, s.unpacked); err != nil {
			return err
		}
	}
	_, err := io.Copy(hash, s.fromStart())
	return err
}
