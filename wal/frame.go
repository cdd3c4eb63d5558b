package wal

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	fileSuffix = ".wal"
	draftName  = "next.tmp"

	magic         = "INGSTWAL"
	formatVersion = 1

	fileHeaderBytes = 28
	frameBytes      = 24
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func (f file) appendHeader(dst []byte) []byte {
	start := len(dst)
	dst = le.AppendUint32(append(dst, magic...), formatVersion)
	dst = le.AppendUint64(le.AppendUint32(dst, f.salt), f.first)
	return le.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

func (f *file) parseHeader(b []byte) error {
	if len(b) < fileHeaderBytes || string(b[:len(magic)]) != magic {
		return errors.New("it does not begin as a log file does")
	}
	if le.Uint32(b[24:]) != crc32.Checksum(b[:24], castagnoli) {
		return errors.New("its header fails its checksum")
	}
	if version := le.Uint32(b[8:]); version != formatVersion {
		return fault.Unsupported.Errorf("it has format version %d, and this ingestd reads version %d", version, formatVersion)
	}
	f.salt, f.first = le.Uint32(b[12:]), le.Uint64(b[16:])
	return nil
}

// frame precedes a record. It has a checksum of its own, so that recovery can
// search for frames beyond a damaged one. That checksum starts from the
// file's random salt, so that no row's content can pass for a frame.
type frame struct {
	lsn      LSN
	synced   LSN // the last record that was durable when this one was written
	length   uint32
	checksum uint32
}

// endLength makes a frame the mark behind which a reused file has only leftovers.
const endLength = math.MaxUint32

func newFrame(lsn, synced LSN, record []byte) frame {
	return frame{lsn: lsn, synced: synced, length: uint32(len(record)), checksum: crc32.Checksum(record, castagnoli)}
}

func (f frame) append(dst []byte, salt uint32) []byte {
	start := len(dst)
	dst = le.AppendUint32(le.AppendUint64(dst, f.lsn), uint32(f.lsn-f.synced))
	dst = le.AppendUint32(le.AppendUint32(dst, f.length), f.checksum)
	return le.AppendUint32(dst, crc32.Update(salt, castagnoli, dst[start:]))
}

func parseFrame(b []byte, salt uint32) (frame, bool) {
	if len(b) < frameBytes || le.Uint32(b[20:]) != crc32.Update(salt, castagnoli, b[:20]) {
		return frame{}, false
	}
	lsn := le.Uint64(b)
	return frame{lsn: lsn, synced: lsn - LSN(le.Uint32(b[8:])), length: le.Uint32(b[12:]), checksum: le.Uint32(b[16:])}, true
}

// findFrame is parseFrame for a search at every byte. Among the millions of places in a
// reused file's leftovers one may pass the checksum by chance, so the number must fit the file too.
func (f file) findFrame(b []byte) (frame, bool) {
	if len(b) < frameBytes || le.Uint64(b)-f.first > uint64(f.size/frameBytes) {
		return frame{}, false
	}
	found, ok := parseFrame(b, f.salt)
	return found, ok && found.synced < found.lsn && found.synced+1 >= f.first
}

// record returns the record of the frame that begins b, if it is whole.
func (f frame) record(b []byte) ([]byte, bool) {
	if b = b[frameBytes:]; uint64(len(b)) < uint64(f.length) {
		return nil, false
	}
	return b[:f.length], crc32.Checksum(b[:f.length], castagnoli) == f.checksum
}
