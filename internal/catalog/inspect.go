package catalog

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"
	"os"
	"slices"

	"go.etcd.io/bbolt"
	bbolterrors "go.etcd.io/bbolt/errors"

	"github.com/ingestd/ingestd/internal/fault"
)

// Contents is all that can be read of a catalog, which may be damaged.
type Contents struct {
	// Progress is zero if it is lost.
	Progress
	// Entries are by ID. A source that HasDeletes has no Deletes if they are lost.
	Entries []Entry
	// Damage says what is wrong.
	Damage []error
	// LacksTables and LacksReceipts say that some may be missing, or out of date.
	LacksTables, LacksReceipts bool
	// LacksSpare says that a meta page is damaged, which loses nothing.
	LacksSpare bool
}

var errMalformed = errors.New("it is malformed")

// Inspect reads a catalog, with its receipts, and changes nothing. No daemon can open it until release.
func Inspect(path string) (_ *Contents, release func() error, err error) {
	return inspect(path, true)
}

func inspect(path string, keepReceipts bool) (_ *Contents, release func() error, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	release = file.Close
	// Opened for reading, bbolt takes the lock and looks only at the meta pages.
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, Timeout: lockPatience})
	if errors.Is(err, bbolterrors.ErrTimeout) {
		return nil, nil, errors.Join(inUse(path), release())
	}
	if err == nil {
		release = func() error { return errors.Join(db.Close(), file.Close()) }
	}
	in := inspection{path: path, keepReceipts: keepReceipts, bitmaps: map[string][]byte{}}
	if err := in.read(file); err != nil {
		return nil, nil, errors.Join(err, release())
	}
	return &in.Contents, release, nil
}

type inspection struct {
	Contents
	path         string
	keepReceipts bool

	header  *header
	sums    sums
	bitmaps map[string][]byte
	buckets int
}

func (in *inspection) note(err error) {
	in.Damage = append(in.Damage, fault.Damaged.Errorf("%s is damaged: %w", in.path, err))
}

func (in *inspection) read(file io.ReaderAt) error {
	m, sound := newestMeta(file)
	in.LacksSpare = sound == 1
	switch {
	case sound == 0:
		in.note(errors.New("neither of its meta pages is sound"))
	case m.transaction <= 1: // never committed to
		in.LogStart = 1
		return nil
	default:
		w := walk{meta: m, file: file, seen: map[uint64]bool{}, bucket: in.bucket, value: in.value, damage: in.note}
		w.page(m.root, nil, span{}, 0)
	}
	h := in.header
	if h != nil && (h.Magic != magic || h.Version != formatVersion) {
		return fault.Unsupported.Errorf("%s has format version %d, and this ingestd reads version %d", in.path, h.Version, formatVersion)
	}
	in.LacksTables = h == nil || in.sums.Tables != h.Sums.Tables
	in.LacksReceipts = h == nil || in.sums.Receipts != h.Sums.Receipts
	if h != nil {
		in.LogStart, in.LogEnd, in.LastID = h.LogStart, h.LogEnd, h.LastID
	}
	if len(in.Damage) == 0 && (h == nil || in.sums != h.Sums || in.buckets != len(buckets)) {
		in.note(errors.New("some of its values are missing or out of date"))
	}
	for _, e := range in.Entries {
		for _, s := range e.WithDeletes() {
			s.Deletes = in.bitmaps[string(makeKey(uint64(e.ID), s.ID))]
		}
	}
	return nil
}

func (in *inspection) bucket(path [][]byte) {
	if len(path) == 1 && slices.ContainsFunc(buckets, func(name []byte) bool { return bytes.Equal(name, path[0]) }) {
		in.buckets++
	} else if len(path) != 2 || !bytes.Equal(path[0], receiptsBucket) || len(path[1]) != idBytes {
		in.note(fmt.Errorf("it has an unknown bucket %.40q", path[len(path)-1]))
	}
}

// value tells a value's kind from its key, since the name of its bucket may be what is damaged.
func (in *inspection) value(path [][]byte, key, stored []byte) {
	value, err := unseal(key, stored)
	if err != nil {
		in.note(err)
		if key, stored = mend(key, stored); key == nil {
			return
		}
		value = stored[:len(stored)-crc32.Size]
	}
	switch {
	case len(path) == 2:
		in.sums.Receipts += sealOf(stored)
		err = in.receipt(path[1], value)
	case len(key) == 2*idBytes:
		in.sums.Deletes += sealOf(stored)
		in.bitmaps[string(key)], err = slices.Clone(value), nil
	case len(key) == idBytes:
		e := Entry{ID: TableID(binary.BigEndian.Uint64(key))}
		if err = json.Unmarshal(value, &e); err == nil {
			err = e.check()
		}
		if err == nil {
			in.sums.Tables += sealOf(stored)
			in.Entries = append(in.Entries, e)
		}
	default:
		err = json.Unmarshal(value, &in.header)
	}
	if err != nil {
		in.note(fmt.Errorf("the value of key %x: %w", key, err))
	}
}

func (in *inspection) receipt(period, value []byte) error {
	var r Receipt
	if err := r.UnmarshalBinary(value); err != nil {
		return err
	}
	if in.keepReceipts {
		in.Receipts = append(in.Receipts, r)
	}
	if !bytes.Equal(period, r.period()) {
		return errors.New("it is in the bucket of another time")
	}
	return nil
}

// maxMendedBytes keeps below 1 in 8,000 the chance that other damage passes for one flipped bit.
const maxMendedBytes = 64 << 10

// mend undoes a single flipped bit in a key or its sealed value, or returns nil.
// A CRC is linear, so the difference of two checksums tells the place of that bit.
func mend(key, stored []byte) (_, _ []byte) {
	all := slices.Concat(key, stored)
	end := len(all) - crc32.Size
	if end < len(key) || end > maxMendedBytes {
		return nil, nil
	}
	sum := crc32.Checksum(all[:end], castagnoli)
	difference := sum ^ sealOf(stored)
	if bits.OnesCount32(difference) == 1 {
		return key, binary.LittleEndian.AppendUint32(all[len(key):end], sum)
	}
	effect := uint32(1)
	for bit := 8*end - 1; bit >= 0; bit-- {
		if effect = effect>>1 ^ effect&1*crc32.Castagnoli; effect == difference {
			all[bit/8] ^= 1 << (bit % 8)
			return all[:len(key)], all[len(key):]
		}
	}
	return nil, nil
}
