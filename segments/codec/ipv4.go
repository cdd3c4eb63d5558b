package codec

import (
	"encoding/binary"
	"strconv"

	"github.com/ingestd/ingestd/internal/vec"
)

// ipv4 encodes v at 4 bytes a row if all rows are addresses in their one
// canonical spelling.
func (e *Encoder) ipv4(v *vec.Vector) bool {
	data := e.bytes.take(4 * v.Len)
	for i := range v.Len {
		if !parseIPv4(data[4*i:], v.BytesAt(i)) {
			return false
		}
	}
	e.node(codecIPv4)
	e.out = e.compressor.appendWords(e.out, data, 4)
	return true
}

func parseIPv4(dst, text []byte) bool {
	octet, value, digits := 0, 0, 0
	for _, c := range text {
		switch {
		case c == '.' && digits > 0 && octet < 3:
			dst[octet] = byte(value)
			octet, value, digits = octet+1, 0, 0
		case c-'0' <= 9 && (digits == 0 || value > 0):
			if value, digits = 10*value+int(c-'0'), digits+1; value > 255 {
				return false
			}
		default:
			return false
		}
	}
	dst[3] = byte(value)
	return octet == 3 && digits > 0
}

// octets holds the digits of each octet and a dot, as a little-endian word.
var octets = func() (table [256]struct{ text, size uint32 }) {
	for i := range table {
		text := strconv.Itoa(i) + "."
		table[i].text, table[i].size = binary.LittleEndian.Uint32([]byte(text+"  ")), uint32(len(text))
	}
	return table
}()

// inflateIPv4 appends the text node that an ipv4 node stands for. Spelling
// out addresses is too slow to do on every read.
func (d *Decoder) inflateIPv4(dst []byte, n *node) (_ []byte, err error) {
	if n.payload.size%4 != 0 {
		return dst, damaged("ipv4 has %d bytes", n.payload.size)
	}
	if d.inflated, err = d.inflatePayload(d.inflated[:0], &n.payload); err != nil {
		return dst, err
	}
	addresses := d.inflated
	d.text = resized(d.text, 4*len(addresses))
	size := 0
	for i := range len(addresses) / 4 {
		start := size
		for _, octet := range [4]byte(addresses[4*i:]) {
			binary.LittleEndian.PutUint32(d.text[size:], octets[octet].text)
			size += int(octets[octet].size)
		}
		size--                            // the last dot
		addresses[i] = byte(size - start) // over an address already spelt
	}
	dst = appendRaw(appendNode(dst, codecText), d.text[:size])
	return appendRaw(appendNode(dst, codecPacked, 0, 8), addresses[:len(addresses)/4]), nil
}
