package codec

import "github.com/ingestd/ingestd/internal/simd"

const (
	uuidLength = 36
	uuidBytes  = 16
	minHexText = 16 // less is not worth packing
	notHex     = 0xf0
)

// The alphabets, by their number in a node: lower case and upper case.
var (
	hexDigits = [...][16]byte{[16]byte([]byte("0123456789abcdef")), [16]byte([]byte("0123456789ABCDEF"))}
	hexValues = func() (values [len(hexDigits)][256]byte) {
		for letterCase, digits := range hexDigits {
			for c := range values[letterCase] {
				values[letterCase][c] = notHex
			}
			for value, c := range digits {
				values[letterCase][c] = byte(value)
			}
		}
		return values
	}()
)

// hex encodes text, up to the lengths of its strings, at two digits a byte
// if it is all hex digits or all UUIDs of one letter case.
func (e *Encoder) hex(text []byte) bool {
	if len(text) < minHexText {
		return false
	}
	c := codecHex
	if len(text)%uuidLength == 0 && hasDashes(text) {
		if c, text = codecUUID, e.withoutDashes(text); text == nil {
			return false
		}
	}
	data := e.bytes.take((len(text) + 1) / 2)
	for letterCase := range hexValues {
		if packHex(data, text, &hexValues[letterCase]) {
			e.node(c, int64(letterCase))
			e.out = e.compressor.appendText(e.out, data)
			return true
		}
	}
	return false
}

func hasDashes(uuid []byte) bool {
	return uuid[8] == '-' && uuid[13] == '-' && uuid[18] == '-' && uuid[23] == '-'
}

// withoutDashes returns the digits of UUIDs, or nil if a dash is missing.
func (e *Encoder) withoutDashes(text []byte) []byte {
	digits := e.bytes.take(len(text) / uuidLength * 2 * uuidBytes)
	for to := digits; len(text) > 0; text, to = text[uuidLength:], to[2*uuidBytes:] {
		if !hasDashes(text) {
			return nil
		}
		copy(to[0:8], text[0:8])
		copy(to[8:12], text[9:13])
		copy(to[12:16], text[14:18])
		copy(to[16:20], text[19:23])
		copy(to[20:32], text[24:36])
	}
	return digits
}

// packHex fills dst from text, and reports whether that had digits only.
func packHex(dst, text []byte, values *[256]byte) bool {
	for i := range len(text) / 2 {
		high, low := values[text[2*i]], values[text[2*i+1]]
		if (high|low)&notHex != 0 {
			return false
		}
		dst[i] = high<<4 | low
	}
	if len(text)%2 == 0 {
		return true
	}
	last := values[text[len(text)-1]]
	dst[len(dst)-1] = last << 4
	return last != notHex
}

// expandHex returns, in dst's memory, the size bytes of text that a hex or
// uuid node stands for.
func (d *Decoder) expandHex(dst []byte, n *node, size int) ([]byte, error) {
	letterCase, err := n.arg(0, 0, len(hexDigits)-1)
	if err != nil {
		return dst, err
	}
	data := n.payload.data
	if n.codec == codecHex {
		dst = resized(dst, 2*len(data))
		simd.ExpandHex(dst, data, &hexDigits[letterCase])
		return dst[:size], nil
	}
	dst, d.text = resized(dst, size), resized(d.text, 2*len(data))
	simd.ExpandHex(d.text, data, &hexDigits[letterCase])
	for i := range size / uuidLength {
		to, from := (*[uuidLength]byte)(dst[i*uuidLength:]), d.text[i*2*uuidBytes:][:2*uuidBytes]
		*(*[8]byte)(to[0:]), to[8] = [8]byte(from[0:]), '-'
		*(*[4]byte)(to[9:]), to[13] = [4]byte(from[8:]), '-'
		*(*[4]byte)(to[14:]), to[18] = [4]byte(from[12:]), '-'
		*(*[4]byte)(to[19:]), to[23] = [4]byte(from[16:]), '-'
		*(*[12]byte)(to[24:]) = [12]byte(from[20:])
	}
	return dst, nil
}
