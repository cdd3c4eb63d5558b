package compactor

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments/codec"
)

// A Sorter's file is a run of frames, one for each batch:
//
//	size  field
//	8     length of the frame after this field and the next
//	8     XXH3-64 of those bytes
//	4     rows
//	      for each column, a length in 4 bytes and a stored chunk
//
// It does not outlive its process, and so is never synced.
const spillHeaderBytes = 16

var errSpillDamaged = errors.New("it does not read back as it was written")

func spillFailure(err error) error {
	if err == nil {
		return nil
	}
	return fault.DiskFailure.Errorf("a temporary file of a sort: %w", err)
}

type spillWriter struct {
	file    io.Writer
	encoder codec.Encoder
	frame   []byte
}

func (w *spillWriter) write(b vec.Batch) error {
	frame := binary.LittleEndian.AppendUint32(append(w.frame[:0], make([]byte, spillHeaderBytes)...), uint32(b.Len))
	for _, v := range b.Columns {
		start := len(frame) + 4
		frame = w.encoder.Encode(binary.LittleEndian.AppendUint32(frame, 0), v, codec.Compression{Method: codec.LZ4})
		binary.LittleEndian.PutUint32(frame[start-4:], uint32(len(frame)-start))
	}
	binary.LittleEndian.PutUint64(frame, uint64(len(frame)-spillHeaderBytes))
	binary.LittleEndian.PutUint64(frame[8:], xxh3.Hash(frame[spillHeaderBytes:]))
	w.frame = frame
	_, err := w.file.Write(frame)
	return spillFailure(err)
}

type spillReader struct {
	file   vfs.File
	offset int64
	light  []byte // behind the strings of the last batch
}

// spillScratch is shared by the readers of one merge.
type spillScratch struct {
	decoder codec.Decoder
	frame   []byte
}

// read makes dst the next batch, and returns its rows: 0 at the end.
func (r *spillReader) read(sc *spillScratch, schema *catalog.Table, dst []*vec.Vector) (rows int, err error) {
	if err := r.readFrame(sc); errors.Is(err, io.EOF) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	rows, rest := int(binary.LittleEndian.Uint32(sc.frame)), sc.frame[4:]
	r.light = r.light[:0]
	for i, column := range schema.Columns {
		start, end := len(r.light), 4+binary.LittleEndian.Uint32(rest)
		if r.light, err = sc.decoder.Inflate(r.light, rest[4:end]); err != nil {
			return 0, err
		}
		if err := sc.decoder.Decode(dst[i], column.Type, rows, r.light[start:]); err != nil {
			return 0, err
		}
		rest = rest[end:]
	}
	return rows, nil
}

// readFrame returns io.EOF only after the last whole frame.
func (r *spillReader) readFrame(sc *spillScratch) error {
	size, err := r.file.Size()
	if err != nil {
		return err
	}
	if r.offset == size {
		return io.EOF
	}
	var header [spillHeaderBytes]byte
	if err := r.next(header[:]); err != nil {
		return err
	}
	length := binary.LittleEndian.Uint64(header[:])
	if length > uint64(size-r.offset) {
		return errSpillDamaged
	}
	sc.frame = slices.Grow(sc.frame[:0], int(length))[:length]
	if err := r.next(sc.frame); err != nil {
		return err
	}
	if xxh3.Hash(sc.frame) != binary.LittleEndian.Uint64(header[8:]) {
		return errSpillDamaged
	}
	return nil
}

func (r *spillReader) next(p []byte) error {
	_, err := r.file.ReadAt(p, r.offset)
	if r.offset += int64(len(p)); errors.Is(err, io.EOF) {
		return errSpillDamaged
	}
	return err
}
