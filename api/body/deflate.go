package body

import (
	"bufio"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"
)

var deflateCoding = &coding{name: "deflate", memory: 64 << 10, create: func() (decoder, error) { return new(inflater), nil }}

// inflater reads deflate inside zlib's frame, as HTTP defines it, or bare, as Loki's clients send it.
type inflater struct{ io.Reader }

func (d *inflater) Reset(src io.Reader) (err error) {
	buffered := bufio.NewReader(src)
	if head, _ := buffered.Peek(2); len(head) == 2 && head[0]&0x8f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0 {
		d.Reader, err = zlib.NewReader(buffered)
	} else {
		d.Reader = flate.NewReader(buffered)
	}
	return err
}
