package fn

import (
	"bytes"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func init() {
	const bytea, text = vec.Bytea, vec.Text
	define("md5", text, byRow(md5Hex), text)
	define("md5", text, byRow(md5Hex), bytea)
	define("sha256", bytea, byRow(sha256Bytes), bytea)
	define("encode", text, byRow(encode), bytea, text)
	define("decode", bytea, byRow(decode), text, text)
	define("convert_from", text, byRow(sameBytes), bytea, text)
	define("convert_to", bytea, byRow(sameBytes), text, text)
	define("to_hex", text, byRow(func(r *row) error { return r.putGrown(strconv.AppendUint(r.out.Bytes, uint64(r.int(0)), 16)) }), vec.Int)
	define("gen_random_uuid", text, byRow(randomUUID)).volatile = true
}

func md5Hex(r *row) error {
	sum := md5.Sum(r.text(0))
	return r.putGrown(hex.AppendEncode(r.out.Bytes, sum[:]))
}

func sha256Bytes(r *row) error {
	sum := sha256.Sum256(r.text(0))
	return r.putText(sum[:])
}

func unknownEncoding(name []byte) error {
	return fault.InvalidParameter.Errorf("encoding %.64q is not known", name).WithHint("use hex, base64 or escape")
}

func encode(r *row) error {
	const bytesPerLine = 57 // 76 characters
	switch strings.ToLower(string(r.text(1))) {
	case "hex":
		r.out.Bytes = hex.AppendEncode(r.out.Bytes, r.text(0))
	case "base64":
		for line := range slices.Chunk(r.text(0), bytesPerLine) {
			if r.out.Bytes = base64.StdEncoding.AppendEncode(r.out.Bytes, line); len(line) == bytesPerLine {
				r.write([]byte("\n"))
			}
		}
	case "escape":
		for _, c := range r.text(0) {
			switch {
			case c == 0 || c >= 0x80:
				r.write([]byte{'\\', '0' + c>>6, '0' + c>>3&7, '0' + c&7})
			case c == '\\':
				r.write([]byte(`\\`))
			default:
				r.write([]byte{c})
			}
		}
	default:
		return unknownEncoding(r.text(1))
	}
	return r.end()
}

func decode(r *row) error {
	switch strings.ToLower(string(r.text(1))) {
	case "hex":
		r.buf = append(append(r.buf[:0], `\x`...), r.text(0)...)
		return literal.Parse(r.out, r.buf, nil)
	case "base64":
		decoded, err := base64.StdEncoding.AppendDecode(r.out.Bytes, bytes.Join(bytes.Fields(r.text(0)), nil))
		if err != nil {
			return fault.InvalidParameter.Errorf("%.64q is not base64", r.text(0))
		}
		return r.putGrown(decoded)
	case "escape":
		return literal.Parse(r.out, r.text(0), nil)
	default:
		return unknownEncoding(r.text(1))
	}
}

func sameBytes(r *row) error {
	if name := r.text(1); !bytes.EqualFold(name, []byte("utf8")) && !bytes.EqualFold(name, []byte("utf-8")) {
		return fault.Unsupported.Errorf("the character encoding %.64q is not supported", name).WithHint("text is UTF8")
	}
	return r.putText(r.text(0))
}

func randomUUID(r *row) error {
	var id [16]byte
	if _, err := rand.Read(id[:]); err != nil {
		return err
	}
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // version 4, variant 1
	return r.putGrown(fmt.Appendf(r.out.Bytes, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]))
}
