package parquetrows

import (
	"encoding/binary"
	"io"
)

// input is bytes being read. After a read past its end, it is empty and has failed.
type input struct {
	rest   []byte
	failed bool
}

func (in *input) fail() { in.rest, in.failed = nil, true }

func (in *input) err() error {
	if in.failed {
		return io.ErrUnexpectedEOF
	}
	return nil
}

// take returns nil if there are fewer than n bytes.
func (in *input) take(n uint64) []byte {
	if n > uint64(len(in.rest)) {
		in.fail()
		return nil
	}
	taken := in.rest[:n]
	in.rest = in.rest[n:]
	return taken
}

// little reads an integer of up to eight bytes.
func (in *input) little(size int) uint64 {
	var word [8]byte
	copy(word[:], in.take(uint64(size)))
	return binary.LittleEndian.Uint64(word[:])
}

func (in *input) uvarint() uint64 {
	x, n := binary.Uvarint(in.rest)
	if n <= 0 {
		in.fail()
		return 0
	}
	in.rest = in.rest[n:]
	return x
}

func (in *input) zigzag() int64 {
	x := in.uvarint()
	return int64(x>>1) ^ -int64(x&1)
}
